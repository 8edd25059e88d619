"""Finds the trainable values that a callable has captured, and swaps them in a copy of it."""

import contextlib
import copy
import functools
import sys
import types
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pennylane as qml

from .._common import frameworks

MAX_DEPTH = 16
MAX_ITEMS = 10_000
_LIBRARIES = ("numpy", "scipy", "pennylane", "autograd", "autoray", "jax", "jaxlib", "builtins")
CACHED = type(functools.cache(abs))

Changes = Callable[[dict[Any, Any]], dict[Any, Any]]


def is_trainable(value: Any) -> bool:
    return frameworks.framework(value) is not None or frameworks.is_grad_flagged(value)


def swapped(value: Any, swap: Callable[[Any], Any]) -> Any:
    """``value`` with ``swap`` applied to every array and float that can be reached from it.

    It looks into closures, defaults, globals, methods, partials, containers, objects, and the
    user's own classes and modules. What holds a changed value is copied, and never touched.
    """
    # An empty dict may be a memo, which would carry one call's stand-ins into the next.
    walk = _Walk(swap, renews_memos=True)
    twin = walk.visit(value)
    changed = any(new is not old for old, new in walk.seen.values() if _is_numeric(old))
    return twin if changed else value


def reached(value: Any, containers_only: bool = False) -> list[Any]:
    """Everything that ``swapped`` looks at."""
    walk = _Walk(lambda array: array, opens=list | tuple | dict if containers_only else object)
    walk.visit(value)
    return [item for item, _ in walk.seen.values()]


class _Walk:
    def __init__(
        self, swap: Callable[[Any], Any], renews_memos: bool = False, opens: Any = object
    ) -> None:
        self.swap, self.renews_memos, self.opens = swap, renews_memos, opens
        self.seen: dict[int, tuple[Any, Any]] = {}

    def visit(self, item: Any, depth: int = 0) -> Any:
        if id(item) not in self.seen:
            self.seen[id(item)] = (item, item)
            if _is_numeric(item):
                self.seen[id(item)] = (item, self.swap(item))
            elif self.renews_memos and type(item) is dict and not item:
                self.seen[id(item)] = (item, {})
            elif depth < MAX_DEPTH and isinstance(item, self.opens):
                changes = functools.partial(self._changes, depth + 1)
                self.seen[id(item)] = (item, _rebuilt(item, changes))
        return self.seen[id(item)][1]

    def _changes(self, depth: int, parts: dict[Any, Any]) -> dict[Any, Any]:
        if len(parts) > MAX_ITEMS:
            return {}
        return {
            key: new for key, old in parts.items() if (new := self.visit(old, depth)) is not old
        }


def _is_numeric(item: Any) -> bool:
    return frameworks.is_array(item) and not _holds_objects(item)


def _holds_objects(item: Any) -> bool:
    return type(item) is np.ndarray and item.dtype == object


def _updated(parts: Any, changes: Changes) -> list[Any]:
    """The parts after the swap, or nothing if all stay as they are."""
    new = changes(dict(enumerate(parts))) if len(parts) <= MAX_ITEMS else {}
    return [new.get(index, part) for index, part in enumerate(parts)] if new else []


def _rebuilt(item: Any, changes: Changes) -> Any:
    if isinstance(item, list | tuple | deque):
        if not (parts := _updated(item, changes)):
            return item
        return type(item)(*parts) if hasattr(item, "_fields") else type(item)(parts)
    if _holds_objects(item):
        parts = _updated(item.ravel(), changes)
        return np.fromiter(parts, object).reshape(item.shape) if parts else item
    if isinstance(item, qml.operation.Operator):
        new = changes({i: value for i, value in enumerate(item.data) if _may_train(value)})
        return _rebound(item, [new.get(i, old) for i, old in enumerate(item.data)]) if new else item
    if isinstance(item, types.FunctionType):
        return _rebuilt_function(item, changes)
    if type(item) in _WRAPPERS:
        names, build = _WRAPPERS[type(item)]
        parts = _updated([getattr(item, name) for name in names], changes)
        return build(*parts) if parts else item
    if isinstance(item, type | types.ModuleType):
        return _rebuilt_namespace(item, changes)
    if isinstance(item, dict):
        if new := changes(item):
            item = copy.copy(item)
            item.update(new)
        return item
    return item if _package(type(item)) in _LIBRARIES else _rebuilt_object(item, changes)


_WRAPPERS: dict[type, tuple[tuple[str, ...], Callable[..., Any]]] = {
    types.MethodType: (("__func__", "__self__"), types.MethodType),
    functools.partial: (
        ("func", "args", "keywords"),
        lambda f, a, k: functools.partial(f, *a, **k),
    ),
    property: (("fget", "fset", "fdel"), property),
    staticmethod: (("__func__",), staticmethod),
    classmethod: (("__func__",), classmethod),
    np.vectorize: (("pyfunc",), lambda f: lambda *args: f(*args)),
    CACHED: (("__wrapped__",), functools.cache),
}


def _rebuilt_object(item: Any, changes: Changes) -> Any:
    slots = [
        name
        for kind in type(item).__mro__
        if "__slots__" in vars(kind)
        for name, member in vars(kind).items()
        if isinstance(member, types.MemberDescriptorType) and hasattr(item, name)
    ]
    fields = changes(getattr(item, "__dict__", {}))
    others = changes({"__class__": type(item)} | {name: getattr(item, name) for name in slots})
    if fields or others:
        # What cannot be copied, or is its own copy as a logger is, stays as it is.
        with contextlib.suppress(TypeError, copy.Error):
            if (twin := copy.copy(item)) is not item:
                getattr(twin, "__dict__", {}).update(fields)
                for name, value in others.items():
                    object.__setattr__(twin, name, value)
                return twin
    return item


def _rebuilt_namespace(item: Any, changes: Changes) -> Any:
    """A module of the user's is copied, and a class is subclassed."""
    owners = item.__mro__[::-1] if isinstance(item, type) else [item]
    members = {k: v for owner in owners if is_users(owner) for k, v in vars(owner).items()}
    new = changes({k: v for k, v in members.items() if k[:2] != "__" or k in _SPECIAL_METHODS})
    if new and isinstance(item, type):
        with contextlib.suppress(TypeError):
            # To isinstance, the subclass stands for the class.
            checks = {
                "__instancecheck__": lambda _, other: isinstance(other, item),
                "__subclasscheck__": lambda _, other: item in other.__mro__,
            }
            meta = type("Swapped", (type(item),), checks)
            return meta(item.__name__, (item,), {"__slots__": (), **new})
    elif new:
        item = types.ModuleType(item.__name__)
        vars(item).update(members | new)
    return item


_SPECIAL_METHODS = ("__call__", "__getitem__", "__init__")


def _package(item: Any) -> str:
    if isinstance(item, types.FunctionType):
        # A wrapper borrows the __module__ of what it wraps.
        name = item.__globals__.get("__name__")
    else:
        name = item.__name__ if isinstance(item, types.ModuleType) else item.__module__
    return str(name).partition(".")[0]


def is_users(item: Any) -> bool:
    """Whether a function, class or module is not from Python or from an installed package."""
    name = _package(item)
    origin = getattr(sys.modules.get(name), "__file__", None) or ""
    is_known = name in sys.stdlib_module_names or name in (*_LIBRARIES, "pennylane_cfqm")
    return name == "__main__" or not (is_known or "-packages" in origin)


def _may_train(value: Any) -> bool:
    return hasattr(value, "requires_grad") or frameworks.framework(value) is not None


def _rebound(op: Any, data: list[Any]) -> Any:
    with qml.QueuingManager.stop_recording():
        twin = qml.ops.functions.bind_new_parameters(op, data)
    twin._cfqm_original = original(op)
    return twin


def original(op: Any) -> Any:
    """The operator of which ``op`` is a swapped copy, or else ``op``."""
    return getattr(op, "_cfqm_original", op)


def _rebuilt_function(function: types.FunctionType, changes: Changes) -> Any:
    # A library's function may close over the user's values, but its globals hold none.
    own = _package(function) not in _LIBRARIES
    used = {name for code in codes(function.__code__) for name in code.co_names} if own else set()
    names = used & function.__globals__.keys()
    cells = dict(enumerate(function.__closure__ or ()))
    new_globals = changes({name: function.__globals__[name] for name in sorted(names)})
    new_cells = changes({i: cell.cell_contents for i, cell in cells.items() if is_filled(cell)})
    defaults = {"__defaults__": function.__defaults__, "__kwdefaults__": function.__kwdefaults__}
    new_defaults = changes(defaults)
    if not (new_globals or new_cells or new_defaults):
        return function
    cells |= {index: types.CellType(value) for index, value in new_cells.items()}
    clone = types.FunctionType(
        function.__code__,
        function.__globals__ | new_globals if new_globals else function.__globals__,
        closure=tuple(cells.values()),
    )
    for name, value in (defaults | new_defaults).items():
        setattr(clone, name, value)
    clone.__dict__.update(function.__dict__)
    return clone


def codes(code: types.CodeType) -> Iterator[types.CodeType]:
    """A function's code, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes(constant)


def is_filled(cell: types.CellType) -> bool:
    try:
        _ = cell.cell_contents
    except ValueError:
        return False
    return True


def is_real_or_complex(value: Any) -> bool:
    """Whether an array or number is of a floating type, as opposed to a count or a flag."""
    dtype = value.dtype if hasattr(value, "dtype") else np.asarray(value).dtype
    return "float" in str(dtype) or "complex" in str(dtype)
