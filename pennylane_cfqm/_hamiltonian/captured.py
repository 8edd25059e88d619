"""Finds the trainable values that a callable has captured, and swaps them in a copy of it."""

import copy
import functools
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pennylane as qml

from .. import _arrays

MAX_DEPTH = 8
MAX_ITEMS = 10_000
_LIBRARIES = ("numpy", "scipy", "pennylane", "autograd", "autoray", "jax", "jaxlib", "builtins")


def is_trainable(value: Any) -> bool:
    return _arrays.framework(value) is not None or _arrays.is_marked(value)


def swapped(value: Any, swap: Callable[[Any], Any]) -> Any:
    """``value`` with ``swap`` applied to every array and float that can be reached from it.

    It looks into closures, defaults, globals, methods, partials, containers and plain objects.
    Only what holds a changed value is copied; the original is never touched.
    """
    seen: dict[int, tuple[Any, Any]] = {}

    def visit(item: Any, depth: int) -> Any:
        if id(item) not in seen:
            seen[id(item)] = (item, item)
            if _arrays.is_array(item):
                seen[id(item)] = (item, swap(item))
            elif depth < MAX_DEPTH:
                seen[id(item)] = (item, _rebuilt(item, lambda part: visit(part, depth + 1)))
        return seen[id(item)][1]

    return visit(value, 0)


def _rebuilt(item: Any, visit: Callable[[Any], Any]) -> Any:
    def changes(parts: dict[Any, Any]) -> dict[Any, Any]:
        if len(parts) > MAX_ITEMS:
            return {}
        return {key: new for key, old in parts.items() if (new := visit(old)) is not old}

    if isinstance(item, list | tuple):
        if not (new := changes(dict(enumerate(item)))):
            return item
        parts = [new.get(index, part) for index, part in enumerate(item)]
        return type(item)(*parts) if hasattr(item, "_fields") else type(item)(parts)
    if isinstance(item, qml.operation.Operator):
        new = changes({i: value for i, value in enumerate(item.data) if _may_train(value)})
        return _rebound(item, [new.get(i, old) for i, old in enumerate(item.data)]) if new else item
    if isinstance(item, types.FunctionType):
        return _rebuilt_function(item, changes)
    if isinstance(item, types.MethodType):
        if changes({0: item.__func__, 1: item.__self__}):
            return types.MethodType(visit(item.__func__), visit(item.__self__))
        return item
    if isinstance(item, functools.partial):
        if changes({0: item.func, 1: item.args, 2: item.keywords}):
            return functools.partial(visit(item.func), *visit(item.args), **visit(item.keywords))
        return item
    if type(item).__module__.partition(".")[0] in _LIBRARIES and type(item) is not dict:
        return item
    if isinstance(item, type | types.ModuleType):
        return item
    is_dict = isinstance(item, dict)
    if new := changes(item if is_dict else getattr(item, "__dict__", {})):
        item = copy.copy(item)
        (item if is_dict else item.__dict__).update(new)
    return item


def _may_train(value: Any) -> bool:
    return hasattr(value, "requires_grad") or _arrays.framework(value) is not None


def _rebound(op: Any, data: list[Any]) -> Any:
    with qml.QueuingManager.stop_recording():
        twin = qml.ops.functions.bind_new_parameters(op, data)
    twin._cfqm_original = original(op)
    return twin


def original(op: Any) -> Any:
    """The operator of which ``op`` is a swapped copy, or else ``op``."""
    return getattr(op, "_cfqm_original", op)


def _rebuilt_function(function: types.FunctionType, changes: Callable[..., dict]) -> Any:
    # A library's function may close over the user's values, but its globals hold none.
    own = (function.__module__ or "").partition(".")[0] not in _LIBRARIES
    names = set(_names(function.__code__)) & function.__globals__.keys() if own else ()
    cells = dict(enumerate(function.__closure__ or ()))
    new_globals = changes({name: function.__globals__[name] for name in sorted(names)})
    new_cells = changes({i: cell.cell_contents for i, cell in cells.items() if _filled(cell)})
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


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _filled(cell: types.CellType) -> bool:
    try:
        _ = cell.cell_contents
    except ValueError:
        return False
    return True


def is_real_or_complex(value: Any) -> bool:
    """Whether an array or number is of a floating type, as opposed to a count or a flag."""
    dtype = value.dtype if hasattr(value, "dtype") else np.asarray(value).dtype
    return "float" in str(dtype) or "complex" in str(dtype)
