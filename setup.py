"""Maps the source folders to import packages, and builds the runtime's extensions."""

import gc
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

RUNTIME = Path("runtime")
# Never -ffast-math: the solvers must see NaN.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd", "-Wno-psabi", "-Wno-unused-function"]
# Cython asks to inline its helpers into every call from Python, which adds half to the compiler's time.
FLAGS += ["-DCYTHON_INLINE="]
# The code behind memoryviews is compiled once, into this module. It is several times the size of any of ours.
SUPPORT = "modlang_runtime.base._cython"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}

gc.disable()  # the process is short-lived, and collecting would double Cython's time

headers = sorted(RUNTIME.rglob("*.h"))
extensions = [
    Extension(
        ".".join(source.relative_to(RUNTIME).with_suffix("").parts),
        [source.as_posix()],
        include_dirs=sorted({header.parent.as_posix() for header in headers}),
        depends=[header.as_posix() for header in headers],
        extra_compile_args=FLAGS,
    )
    for source in sorted(RUNTIME.rglob("*.pyx"))
]
support_source = RUNTIME.joinpath(*SUPPORT.split(".")).with_suffix(".c")  # Cython writes it, under build/
extensions.append(Extension(SUPPORT, [support_source.as_posix()], extra_compile_args=[*FLAGS, "-O2"]))

setup(
    packages=[*find_packages(include=["modlang", "modlang.*"]), *find_packages("runtime"), "modlang_grammar"],
    package_dir={"modlang": "modlang", "modlang_runtime": "runtime/modlang_runtime", "modlang_grammar": "grammar"},
    package_data={"": ["*.lark", "*.pyi", "*.h", "*.css", "py.typed"]},
    include_package_data=False,
    ext_modules=cythonize(
        extensions,
        build_dir="build",
        include_path=["runtime", "runtime/declarations"],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SUPPORT,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
