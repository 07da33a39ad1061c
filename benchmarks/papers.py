"""The papers' tables, with our figures beside theirs, as Markdown.

    python benchmarks/papers.py CASES [--keep FOLDER] [-k WORD] [--limit SECONDS]

CASES holds multimod/ and rbc/. Everything runs on one thread, and times are CPU times. With --keep, each table is
saved as it ends, and those already in the folder are not computed again.
"""

import argparse
import os
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MODLANG_THREADS="1")  # before NumPy loads

from paper_tables import bellavia, gilli_pauletto, gomes_ruggiero
from paper_tables.bench import Bench, markdown

from modlang_runtime.base.files import write_aside

TABLES = {
    "gomes-1": gomes_ruggiero.table_1,
    "gomes-2": gomes_ruggiero.table_2,
    "bellavia-8": bellavia.table_8,
    "bellavia-9": bellavia.table_9,
    "bellavia-7": bellavia.table_7,
    "bellavia-2": bellavia.table_2,
    "gilli": gilli_pauletto.growing_horizon,
    "bellavia-6": bellavia.table_6,
    "bellavia-5": bellavia.table_5,
    "bellavia-scaled": bellavia.scaled_equations,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="where finished tables are saved")
    parser.add_argument("-k", default="", metavar="WORD", help=f"only the tables named with it: {', '.join(TABLES)}")
    parser.add_argument("--limit", type=float, default=40, metavar="SECONDS", help="the CPU time allowed for one solve")
    arguments = parser.parse_args()

    bench = Bench(arguments.cases, arguments.limit)
    for name, table in TABLES.items():
        if arguments.k not in name:
            continue
        saved = arguments.keep / f"{name}.md" if arguments.keep else None
        text = saved.read_text(encoding="utf-8") if saved and saved.exists() else markdown(table(bench))
        if saved:
            saved.parent.mkdir(parents=True, exist_ok=True)
            with write_aside(saved) as aside:
                aside.write_text(text, encoding="utf-8")
        print(text, flush=True)


if __name__ == "__main__":
    main()
