"""What reading a model's files gives, in any dialect."""

from dataclasses import dataclass, field
from pathlib import Path

from modlang.model.checked import CheckedModel
from modlang_runtime.equations.description import Step


@dataclass(frozen=True)
class Reading:
    model: CheckedModel
    program: list[Step] = field(default_factory=list)  # the file's commands (see `modlang_runtime.inputs.program`)
    # Every file that was read, or looked for and absent, whose content or appearance would change the result.
    dependencies: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
