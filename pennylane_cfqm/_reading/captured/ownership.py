"""Tells the user's own code from that of Python and of installed packages."""

import csv
import sys
import types
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

# Their functions compute on what they are given, and keep none of the user's values.
NUMERICAL = frozenset(
    {"builtins", "math", "cmath", "operator", "_operator", "functools", "itertools", "typing"}
    | {"abc", "numpy", "scipy", "autograd", "autoray", "jax", "jaxlib", "torch"}
    | {"pennylane", "pennylane_cfqm"}
)


def module_name(item: object) -> str:
    """Where a function, class or module is defined. For another object, where its class is."""
    if type(item) is types.FunctionType:
        # A wrapper borrows the __module__ of what it wraps.
        return str(item.__globals__.get("__name__"))
    if issubclass(type(item), types.ModuleType):
        return str(object.__getattribute__(item, "__dict__").get("__name__"))
    return str((item if issubclass(type(item), type) else type(item)).__module__)


def package_name(item: object) -> str:
    return module_name(item).partition(".")[0]


def is_users(item: object) -> bool:
    """Whether a function, class or module is not from Python or from an installed package."""
    name = module_name(item)
    package = name.partition(".")[0]
    if package == "__main__":
        return True
    if package in NUMERICAL or package in sys.stdlib_module_names:
        return False
    # Some classes name a module that is not imported, such as the public face of a private one.
    for known in (name, package):
        if isinstance(file := getattr(sys.modules.get(known), "__file__", None), str):
            return not _is_installed(known, file)
    return True


@lru_cache(maxsize=1024)
def _is_installed(name: str, file: str) -> bool:
    """An installer leaves a record beside the package, whichever folder it is told to use."""
    path = Path(file)
    if any(part in ("site-packages", "dist-packages") for part in path.parts):
        return True
    depth = name.count(".") + path.name.startswith("__init__.")
    if depth >= len(path.parents):
        return False
    root = path.parents[depth]
    return path.relative_to(root).parts[0] in _recorded(root)


@lru_cache(maxsize=64)
def _recorded(root: Path) -> frozenset[str]:
    """The files and folders directly in ``root`` that belong to installed packages."""
    names: set[str] = set()
    try:
        for record in root.glob("*.dist-info/RECORD"):
            rows = csv.reader(record.read_text("utf-8", "replace").splitlines())
            names.update(row[0].partition("/")[0] for row in rows if row)
    except (OSError, csv.Error):
        pass  # A package that passes for the user's is searched, which is slower but as safe.
    return frozenset(names)


def codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """A function's code, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes(constant)
