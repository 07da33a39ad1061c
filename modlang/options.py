"""What the user may choose about reading a model."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    defines: dict[str, str] = field(default_factory=dict)  # macro variables, each an expression as text
    include_paths: tuple[Path, ...] = ()
    dialect: str | None = None  # None: by the file's suffix
    model_name: str | None = None  # which model, where the files hold several
    extensions: tuple[str | Path, ...] = ()  # Python files, or names of importable modules
    dynare_version: int | None = None  # 5 or 7. None: by the file's syntax
