"""The TROLL dialect: runs the commands that build models, and lowers the chosen model."""

from collections.abc import Sequence
from pathlib import Path

from modlang.dialects.troll.lowering import TrollLowering, troll_functions
from modlang.dialects.troll.script import TrollScript
from modlang.dialects.troll.syntax import troll_parser
from modlang.dialects.troll.values import value_steps
from modlang.extensions.language import Language
from modlang.model.builder import ModelBuilder
from modlang.model.reading import Reading
from modlang.options import ReadOptions
from modlang_runtime.base.errors import InputError, Position


def read_troll(paths: Sequence[Path], options: ReadOptions, language: Language) -> Reading:
    parser = troll_parser(language.fragments_of("troll"))
    functions = troll_functions(language.functions)
    script = TrollScript(parser, functions, options.include_paths)
    for path in paths:
        script.run(path)
    model = script.chosen(options.model_name, Position(str(paths[-1])))

    builder = ModelBuilder()
    lowering = TrollLowering(builder, functions, model)
    for (label, left, right, offset), source in model.equations:
        lowering.locate = source.position
        builder.add_equation(lowering.lower(left), lowering.lower(right), source.position(offset), label=label)
    lowering.declare_symbols()
    program, warnings = value_steps(script.assignments, parser, functions, builder)
    try:
        checked = builder.finish(model.position)
    except InputError as error:
        raise InputError(error.message, error.position, " ".join([error.hint, *script.notes]).strip()) from None
    return Reading(checked, program, list(script.dependencies), [*script.notes, *script.summary(), *warnings])
