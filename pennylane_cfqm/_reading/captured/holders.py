"""The kinds of object that can hold a value: what each holds, and how to make a copy of it.

Reading runs none of the user's code. So types are tested with ``type``, which a proxy cannot
answer, and containers and attributes are read through the built-in base classes.
"""

import enum
import functools
import types
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from ..._common import frameworks
from .ownership import NUMERICAL, codes, is_users, module_name, package_name

CACHED = type(functools.cache(abs))


class Holder(NamedTuple):
    """An object's parts. A copy is made in two stages, so that a cycle can close between them.

    Attributes:
        needs: The parts that ``create`` takes. These never form a cycle.
        holds: The parts that ``fill`` puts into what was created.
        hashes: Whether ``fill`` hashes some of them, and so must wait until they are filled.
    """

    needs: Sequence[Any]
    create: Callable[..., Any]
    holds: Sequence[Any] = ()
    fill: Callable[[Any, list[Any]], None] | None = None
    hashes: bool = False


@dataclass(eq=False)
class Globals:
    """The globals of one function. They are copied only if one that it names is."""

    namespace: dict[str, Any]
    names: list[str]


def entry_count(item: object) -> int:
    """The length of a container, which tells the cost of opening it."""
    if type(item) is np.ndarray:
        return item.size
    for base in _CONTAINERS:
        if issubclass(type(item), base):
            return base.__len__(item)
    return 0


def holder_of(item: Any) -> Holder | None:
    """None for what is not opened: other packages' namespaces, and what cannot be copied."""
    kind = type(item)
    if kind in _BY_TYPE:
        return _BY_TYPE[kind](item)
    if issubclass(kind, qml.operation.Operator):
        return _operator(item)
    if issubclass(kind, type):
        return _class(item) if is_users(item) and not issubclass(item, enum.Enum) else None
    if issubclass(kind, types.ModuleType):
        return _module(item) if is_users(item) else None
    return _instance(item)


def original(op: Any) -> Any:
    """The operator of which ``op`` is a copy, or else ``op``."""
    return getattr(op, "_cfqm_original", op)


def is_filled(cell: types.CellType) -> bool:
    try:
        _ = cell.cell_contents
    except ValueError:
        return False
    return True


def _operator(op: qml.operation.Operator) -> Holder:
    data = op.data
    places = [
        index
        for index, value in enumerate(data)
        if hasattr(value, "requires_grad") or frameworks.framework(value)
    ]

    def create(*values: Any) -> qml.operation.Operator:
        new = dict(zip(places, values, strict=True))
        with qml.QueuingManager.stop_recording():
            copy = qml.ops.functions.bind_new_parameters(
                op, [new.get(index, old) for index, old in enumerate(data)]
            )
        copy._cfqm_original = original(op)
        return copy

    return Holder([data[index] for index in places], create)


def _function(function: types.FunctionType) -> Holder:
    # Another package's function may close over the user's values, but its globals are its own.
    used = {name for code in codes(function.__code__) for name in code.co_names}
    names = sorted(used & function.__globals__.keys()) if is_users(function) else []

    def create(scope: Globals, *cells: types.CellType) -> types.FunctionType:
        return types.FunctionType(function.__code__, scope.namespace, closure=cells)

    def fill(copy: types.FunctionType, parts: list[Any]) -> None:
        copy.__defaults__, copy.__kwdefaults__, *values = parts
        vars(copy).update(zip(attributes, values, strict=True))

    attributes = vars(function).copy()
    needs = [Globals(function.__globals__, names), *(function.__closure__ or ())]
    holds = [function.__defaults__, function.__kwdefaults__, *attributes.values()]
    return Holder(needs, create, holds, fill)


def _globals(scope: Globals) -> Holder:
    return Holder(
        (),
        lambda: Globals(scope.namespace.copy(), scope.names),
        [scope.namespace[name] for name in scope.names],
        lambda copy, values: copy.namespace.update(zip(scope.names, values, strict=True)),
    )


def _cell(cell: types.CellType) -> Holder:
    holds = [cell.cell_contents] if is_filled(cell) else []
    return Holder((), types.CellType, holds, lambda copy, new: setattr(copy, "cell_contents", *new))


def _partial(item: functools.partial[Any]) -> Holder:
    attributes = vars(item).copy()

    def fill(copy: Any, parts: list[Any]) -> None:
        function, args, keywords, *values = parts
        state = (function, args, keywords, dict(zip(attributes, values, strict=True)))
        functools.partial.__setstate__(copy, state)  # type: ignore[attr-defined]

    return Holder(
        [type(item)],
        lambda kind: functools.partial.__new__(kind, print),
        [item.func, item.args, item.keywords, *attributes.values()],
        fill,
    )


def _object_array(array: np.ndarray) -> Holder:
    def fill(copy: np.ndarray, entries: list[Any]) -> None:
        copy[...] = np.fromiter(entries, object).reshape(array.shape)

    return Holder((), lambda: np.empty(array.shape, object), list(array.flat), fill)


def _module(module: types.ModuleType) -> Holder:
    members = vars(module).copy()
    names = [name for name in members if not name.startswith("__")]
    return Holder(
        (),
        lambda: types.ModuleType(module.__name__),
        [members[name] for name in names],
        lambda copy, values: vars(copy).update(members | dict(zip(names, values, strict=True))),
    )


def _class(kind: type) -> Holder:
    """The copy is a sibling. From a subclass, ``super()`` would lead back to the original."""
    layout = (types.MemberDescriptorType, types.GetSetDescriptorType)
    members = {name: value for name, value in vars(kind).items() if type(value) not in layout}
    names = [
        name
        for name, value in members.items()
        if type(value) is types.FunctionType or not name.startswith(("__", "_abc_"))
    ]

    def fill(copy: type, values: list[Any]) -> None:
        for name, value in zip(names, values, strict=True):
            type.__setattr__(copy, name, value)

    return Holder(
        kind.__bases__,
        lambda *bases: type.__new__(type(kind), kind.__name__, bases, members),
        [members[name] for name in names],
        fill,
    )


def _instance(item: Any) -> Holder | None:
    """An object with attributes, a built-in container, or both."""
    kind = type(item)
    if issubclass(kind, functools.partial):
        return _partial(item)
    base = next((base for base in _CONTAINERS if issubclass(kind, base)), None)
    maker = next(owner for owner in kind.__mro__ if _allocates(owner))
    if not _is_copyable(kind, base, maker):
        return None
    entries = [] if base is None else _entries(base, item)
    attributes = _attributes(item).copy()
    slots = _slots(item)
    is_frozen = base in (tuple, frozenset)

    def create(new_kind: type, *frozen: Any) -> Any:
        allocate: Callable[..., Any] = maker.__new__
        return allocate(new_kind, frozen) if is_frozen else allocate(new_kind)

    def fill(copy: Any, parts: list[Any]) -> None:
        values = iter(parts)
        _attributes(copy).update(zip(attributes, values, strict=False))
        for name in slots:
            object.__setattr__(copy, name, next(values))
        if base in (dict, OrderedDict):
            for key, value in zip(values, values, strict=True):
                base.__setitem__(copy, key, value)
        elif base is deque:
            deque.__init__(copy, values, item.maxlen)
        elif base in (list, set):
            base.__init__(copy, values)

    needs = [kind, *entries] if is_frozen else [kind]
    holds = [*attributes.values(), *slots.values(), *([] if is_frozen else entries)]
    return Holder(needs, create, holds, fill, hashes=base in (dict, OrderedDict, set))


def _allocates(kind: type) -> bool:
    return type(vars(kind).get("__new__")) is types.BuiltinFunctionType


def _is_copyable(kind: type, base: type | None, maker: type) -> bool:
    # Any other class written in C has state that cannot be seen. A copy of an object with a
    # finaliser would close what the original still uses.
    if maker not in (object, types.SimpleNamespace, *_CONTAINERS) or issubclass(kind, enum.Enum):
        return False
    if any("__del__" in vars(owner) for owner in kind.__mro__):
        return False
    # Of the numerical packages' objects, only these are made to hold the user's values.
    return (
        base is not None
        or package_name(kind) not in NUMERICAL
        or module_name(kind).startswith(("torch.nn", "pennylane.pulse", "pennylane_cfqm._reading"))
    )


def _entries(base: Any, item: Collection[Any]) -> list[Any]:
    if base in (dict, OrderedDict):
        return [part for pair in base.items(item) for part in pair]
    return list(base.__iter__(item))


def _attributes(item: object) -> dict[str, Any]:
    try:
        return object.__getattribute__(item, "__dict__")
    except AttributeError:
        return {}


def _slots(item: object) -> dict[str, Any]:
    filled = {}
    for owner in type(item).__mro__:
        if "__slots__" in vars(owner) or owner is defaultdict:
            for name, member in vars(owner).items():
                if type(member) is types.MemberDescriptorType:
                    try:
                        filled[name] = member.__get__(item)
                    except AttributeError:
                        continue
    return filled


def _cached_property(item: functools.cached_property[Any]) -> Holder:
    def create(function: Callable[[Any], Any]) -> functools.cached_property[Any]:
        copy = functools.cached_property(function)
        copy.attrname = item.attrname
        return copy

    return Holder([item.func], create)


_CONTAINERS: tuple[Any, ...] = (OrderedDict, dict, list, tuple, set, frozenset, deque)
_BY_TYPE: dict[type, Callable[[Any], Holder]] = {
    types.FunctionType: _function,
    Globals: _globals,
    types.CellType: _cell,
    np.ndarray: _object_array,
    functools.cached_property: _cached_property,
    types.MethodType: lambda item: Holder([item.__func__, item.__self__], types.MethodType),
    # A function written in C is bound to its module, and a method such as ``get`` to its dict.
    types.BuiltinFunctionType: lambda item: Holder(
        [item.__self__], lambda owner: getattr(owner, item.__name__)
    ),
    property: lambda item: Holder([item.fget, item.fset, item.fdel], property),
    staticmethod: lambda item: Holder([item.__func__], staticmethod),
    classmethod: lambda item: Holder([item.__func__], classmethod),
    # At one time, the function does what its vectorised form does, and it takes symbols too.
    np.vectorize: lambda item: Holder([item.pyfunc], lambda f: lambda *args: f(*args)),
    # The copy starts with an empty cache.
    CACHED: lambda item: Holder([item.__wrapped__], functools.cache),
}
