"""Finding and running extensions. Only the user names them: a model file has no way to."""

from __future__ import annotations

import importlib
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from modlang.cache import digest
from modlang.extensions.faults import reported
from modlang.extensions.language import Language
from modlang.frontend import builtin, identity, neighbours
from modlang_runtime.base.errors import InputError, Position, did_you_mean

_imported_at: dict[Path, int] = {}  # the modification time of each file when it was last imported


def load_language(extensions: Sequence[str | Path], model_folder: Path) -> Language:
    """Our language, with the installed extensions and then the named ones."""
    language = Language(model_folder)
    builtin.register(language)
    loaders: dict[str, Callable[[], Any]] = {}
    if identity.installed():
        from importlib.metadata import entry_points

        loaders |= {entry.value: entry.load for entry in sorted(entry_points(group=identity.GROUP), key=str)}
    loaders |= {str(name): partial(_load, name) for name in extensions}
    neighbours.forget_all_but({Path(name).resolve().parent for name in extensions if not identity.is_module_name(name)})
    registered: set[object] = set()
    imports = {}
    for name, load in loaders.items():
        with _naming(name), reported("it"):
            imports[name] = _register(language, load, registered)
    for name, found in imports.items():  # an import in a function runs later, when another extension has had its turn
        with _naming(name):
            neighbours.refuse_strangers([each for each in found if each.deferred])
    _check_grammars(language)
    return language


@contextmanager
def _naming(extension: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"extension {extension}: {error.message}", error.position, error.hint) from error.__cause__


def _register(language: Language, load: Callable[[], Any], registered: set[object]) -> list[neighbours.Import]:
    """Run an extension, and return its imports of what lies beside it."""
    imported_before = set(sys.modules)
    loaded = load()
    module = loaded if isinstance(loaded, ModuleType) else sys.modules[loaded.__module__]
    # A package names its parts in full, and what lies beside an installed module is other libraries.
    source = None if module.__package__ else _source_of(module)
    imports = (
        neighbours.imports_beside(source) if source and source.parent.name not in neighbours.LIBRARY_FOLDERS else []
    )
    neighbours.refuse_strangers(imports)
    files = _files_of(module, imported_before, imports)
    if _reload_edited(files, imported_before, module):
        loaded = load()
    register = loaded if callable(loaded) else getattr(loaded, "register", None)
    if not callable(register):
        raise InputError("it has no function register(language)")
    # One extension may be both installed and named.
    key = _source_of(module) or module.__name__, getattr(register, "__qualname__", "")
    if key not in registered:
        registered.add(key)
        language.extension_folder = _folder_of(module)
        register(language)
        language.files += {**files, **_files_of(module, imported_before, imports)}.values()
    return imports


def _load(name: str | Path) -> ModuleType:
    if identity.is_module_name(name):
        try:
            return importlib.import_module(str(name))
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
            hint = "Name an installed module, or give the path of a .py file."
            raise InputError("there is no such module", hint=hint) from None
    path = Path(name).resolve()
    if path.suffix != ".py" or not os.path.isfile(path):
        raise InputError("there is no such Python file", hint="Name the .py file that holds register(language).")
    # Compiled from its text each time, so that an edit counts at once and nothing is written beside it.
    module = ModuleType(f"modlang_extension_{digest(path)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with neighbours.importing_from(path.parent):
        exec(compile(path.read_bytes(), module.__file__, "exec", dont_inherit=True), vars(module))
    return module


def _source_of(module: object) -> Path | None:
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return Path(os.path.realpath(file)) if isinstance(file, str) and file.endswith(".py") else None


def _folder_of(module: ModuleType) -> Path:
    source = _source_of(module)
    return source.parent if source else Path()


def _files_of(module: ModuleType, imported_before: set[str], imports: list[neighbours.Import]) -> dict[str, Path]:
    """By module: an extension's file, the rest of its package, and the modules that may be its helpers."""
    folder, package = _folder_of(module), (module.__package__ or "").partition(".")[0]
    # In a folder of libraries, only what came with the extension can be its helper.
    is_shared = folder.name in neighbours.LIBRARY_FOLDERS
    packages = {package, *(each.name for each in imports if each.place.is_dir())} - {""}
    files = {}
    for name, other in dict(sys.modules).items():
        if other is module or name.partition(".")[0] in packages:
            file = _source_of(other)
        elif "." in name or name == "__main__" or (is_shared and name in imported_before):
            continue
        else:
            file = file if (file := _source_of(other)) and file.parent == folder else None
        if file:
            files[name] = file
    return files


def _reload_edited(files: dict[str, Path], imported_before: set[str], extension: ModuleType) -> bool:
    """Import edited modules again, and tell whether there were any. Else the old code's work is cached as the new's."""
    stale: list[str] = []
    for name, file in files.items():  # in the order in which their imports ended, so helpers come first
        module = sys.modules[name]
        if not module.__spec__ or not file.exists():
            continue
        modified = file.stat().st_mtime_ns
        edited = modified != _imported_at[file] if file in _imported_at else modified > identity.STARTED
        is_part = module is extension or bool(module.__package__) or file in _imported_at
        if name in imported_before and (edited or (stale and is_part)):
            stale.append(name)
        if edited or is_part or name not in imported_before:
            _imported_at[file] = modified
    with neighbours.importing_from(_folder_of(extension)):
        for name in stale:
            importlib.reload(sys.modules[name])
    return bool(stale)


def _check_grammars(language: Language) -> None:
    """Refuse a statement without its command, or a fragment without its dialect, which would do nothing."""
    for fragment in language.fragments:
        place = Position(str(fragment.path))
        if fragment.dialect not in language.dialects:
            hint = did_you_mean(fragment.dialect, language.dialects)
            raise InputError(f"there is no dialect '{fragment.dialect}' for this grammar", place, hint)
        has_statement = fragment.dialect == "dynare" and re.search(r"^%extend\s+\??statement\b", fragment.text, re.M)
        if has_statement and not any(_holds(fragment.text, keyword) for keyword in language.commands):
            raise InputError("this grammar adds a statement that has no handler", place, "Call add_command for it.")
    for keyword in language.commands:
        if not any(_holds(fragment.text, keyword) for fragment in language.fragments_of("dynare")):
            hint = f'Call add_grammar with a file that holds: %extend statement: "{keyword}"i ... ";"'
            raise InputError(f"the command '{keyword}' of an extension has no grammar", hint=hint)


def _holds(grammar: str, keyword: str) -> bool:
    return f'"{keyword}"' in grammar.lower()
