"""A bounded search of what a callable holds, and copies of it in which some numbers differ."""

import contextlib
import dis
import sys
import types
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qml
from autograd.tracer import Box

from ..._common import frameworks
from ..._common.types import Array
from .holders import CACHED, Holder, entry_count, holder_of
from .ownership import NUMERICAL, codes, is_users, package_name

# Effort is counted in entries of a container, whose types are read at the speed of C. The others
# are in proportion to their time. A plain argument costs as much as the symbol that it becomes.
LEAF_EFFORT = 8
HOLDER_EFFORT = 64
# About a millisecond, which covers 500 objects. Every callable gets this.
QUICK = 32_000
# About a second, for a callable whose calls show that the quick search has missed something.
THOROUGH = 16_000_000

_NUMBERS: frozenset[type] = frozenset(
    {float, complex, np.float64, np.float32, np.complex128, np.complex64}
)
_ATOMS: frozenset[type] = frozenset(
    {int, bool, str, bytes, range, type(None), np.int64, np.int32, np.bool_}
)
# Code with these names can reach what it does not name, or tell an object from its copy.
_INDIRECT = frozenset({"globals", "eval", "exec", "__import__", "id"})


def is_trainable(value: object) -> bool:
    return frameworks.framework(value) is not None or frameworks.is_grad_flagged(value)


def is_real_or_complex(value: Array) -> bool:
    """Whether an array or number is of a floating type, as opposed to a count or a flag."""
    dtype = value.dtype if hasattr(value, "dtype") else np.asarray(value).dtype
    return "float" in str(dtype) or "complex" in str(dtype)


class Holdings:
    """What a function and its arguments hold, nearest first, as far as ``effort`` goes.

    The search looks into closures, defaults, globals, methods, partials, containers, objects, and
    the user's own classes and modules. It changes nothing, and never raises.

    Attributes:
        items: Every object that was met, by its ``id``.
        tensors: The trainable arrays among them, and all those of ``pennylane.numpy``.
        is_cut_short: Whether the effort ran out.
        is_complete: Whether the code can reach nothing else that could hold a value or know an
            object by its identity. A copy then does what the original does.
    """

    def __init__(self, function: object, arguments: tuple[Any, ...], effort: int) -> None:
        self.roots = (function, arguments)
        self.items: dict[int, Any] = {}
        self.tensors: list[Array] = []
        self.is_cut_short, self.is_complete = False, True
        self._holders: dict[int, Holder] = {}
        self._held_by: defaultdict[int, list[int]] = defaultdict(list)
        self._numbers: list[Array] = []
        self._memos: list[int] = []
        self._array_types = _array_types()
        self._search(arguments, effort, with_numbers=True)
        self._in_arguments = set(self.items)
        self._search(function, effort, with_numbers=False)

    @cached_property
    def is_live(self) -> bool:
        """Whether a framework follows one of the values."""
        return any(map(frameworks.framework, self.tensors))

    @property
    def has_memory(self) -> bool:
        """Whether a call could leave its results in a cache of the user's."""
        caches = (CACHED, cached_property)
        return bool(self._memos) or any(type(item) in caches for item in self.items.values())

    @cached_property
    def functions(self) -> list[types.FunctionType]:
        """The user's own functions."""
        found = (item for item in self.items.values() if type(item) is types.FunctionType)
        return [function for function in found if is_users(function)]

    @property
    def leaves(self) -> list[Array]:
        """The ``tensors``, and the other numbers in the arguments."""
        return [*self.tensors, *self._numbers]

    def is_argument(self, item: object) -> bool:
        return id(item) in self._in_arguments

    def swapped(self, swap: Callable[[Array], Any], plain: bool = False) -> tuple[Any, Any]:
        """The function and arguments, with ``swap`` applied to ``tensors``.

        With ``plain`` it applies to the other numbers in the arguments too. Whatever leads to a
        changed value is copied, and all else is shared.
        """
        leaves = self.leaves if plain else self.tensors
        changed = {}
        for old in leaves:
            # H may hold values that it never uses, such as the tracers of a finished gradient.
            with contextlib.suppress(Exception):
                if (new := swap(old)) is not old:
                    changed[id(old)] = new
        return self.copied(changed) if changed else self.roots

    def copied(self, changed: dict[int, Any]) -> tuple[Any, Any]:
        """The function and arguments, with new values for some leaves, given by their ``id``."""
        # An empty dict may be a memo, which would carry one call's stand-ins into the next.
        stale = self._leading_to([*changed, *self._memos]) & self._holders.keys()
        numbers = {id(number) for number in self._numbers}
        copies: dict[int, Any] = {}

        def copy_of(item: Any, holder: int | None = None) -> Any:
            key = id(item)
            if key in changed:
                # Python may use one float object both for an argument and for a constant of H.
                return changed[key] if key not in numbers or holder in self._in_arguments else item
            if key not in stale:
                return item
            if key not in copies:
                needs, create = self._holders[key][:2]
                copies[key] = create(*(copy_of(part, key) for part in needs))
            return copies[key]

        holders = [(key, holder) for key, holder in self._holders.items() if key in stale]
        for key, holder in sorted(holders, key=lambda entry: entry[1].hashes):
            if holder.fill is not None:
                holder.fill(copy_of(self.items[key]), [copy_of(part, key) for part in holder.holds])
        return copy_of(self.roots[0]), copy_of(self.roots[1])

    def _leading_to(self, keys: list[int]) -> set[int]:
        found = set(keys)
        while keys:
            new = set(self._held_by.get(keys.pop(), ())) - found
            found |= new
            keys += new
        return found

    def _search(self, root: object, effort: int, with_numbers: bool) -> None:
        skipped = _ATOMS if with_numbers else _ATOMS | _NUMBERS
        queue: deque[tuple[Any, Any]] = deque([(root, None)])
        while queue:
            item, owner = queue.popleft()
            self._held_by[id(item)].append(id(owner))
            if id(item) in self.items:
                continue
            try:
                is_leaf = self._is_array(item)
                is_cheap = issubclass(type(item), qml.operation.Operator) or (
                    is_leaf and not with_numbers
                )
                cost = LEAF_EFFORT if is_cheap else HOLDER_EFFORT
                cost += 0 if is_leaf else entry_count(item)
                if cost > effort:
                    self.is_cut_short, self.is_complete = True, False
                    # Something smaller may still fit.
                    effort -= LEAF_EFFORT
                    if effort < 0:
                        return
                    continue
                effort -= cost
                self.items[id(item)] = item
                if is_leaf:
                    self._note_array(item, with_numbers)
                else:
                    queue.extend(
                        (part, item) for part in _besides(skipped, self._open(item, owner))
                    )
            except Exception:  # Odd objects fail in odd ways. They are left as they are.
                self.is_complete = False

    def _is_array(self, item: object) -> bool:
        holds_objects = type(item) is np.ndarray and item.dtype == object
        return issubclass(type(item), self._array_types) and not holds_objects

    def _note_array(self, array: Array, with_numbers: bool) -> None:
        if frameworks.framework(array) or isinstance(array, qml.numpy.tensor):
            self.tensors.append(array)
        elif with_numbers:
            self._numbers.append(array)

    def _open(self, item: Any, owner: Any) -> list[Any]:
        holder = holder_of(item)
        if self.is_complete and _may_hide_something(item, holder):
            self.is_complete = False
        if holder is None:
            return []
        self._holders[id(item)] = holder
        if type(item) is dict and not item and _may_keep_a_memo(owner):
            self._memos.append(id(item))
        return [*holder.needs, *holder.holds]


def reached(value: object) -> list[Any]:
    """Everything that a quick search meets."""
    return list(Holdings(value, (), QUICK).items.values())


def in_containers(values: Iterable[Any]) -> Iterator[Any]:
    """The objects in nested lists, tuples and dicts, as far as a thorough search goes."""
    queue, seen, effort = deque(values), set(), THOROUGH
    while queue and effort > 0:
        item = queue.popleft()
        effort -= LEAF_EFFORT
        if not issubclass(type(item), list | tuple | dict):
            yield item
        elif id(item) not in seen and (count := entry_count(item)) <= effort:
            seen.add(id(item))
            effort -= count
            entries = dict.values(item) if issubclass(type(item), dict) else item
            queue.extend(_besides(_ATOMS | _NUMBERS, list(entries)))


def _besides(skipped: frozenset[type], parts: list[Any]) -> list[Any]:
    if skipped.issuperset(map(type, parts)):
        return []
    return [part for part in parts if type(part) not in skipped]


def _array_types() -> tuple[type, ...]:
    kinds = [float, complex, np.ndarray, np.generic, Box]
    if jax := sys.modules.get("jax"):
        kinds += [jax.Array, jax.core.Tracer]
    if torch := sys.modules.get("torch"):
        kinds.append(torch.Tensor)
    return tuple(kinds)


def _may_keep_a_memo(owner: object) -> bool:
    """The empty dicts in other packages' objects are left alone, and so are those objects."""
    return type(owner) is not types.FunctionType and (
        is_users(owner) or package_name(owner) in ("builtins", "types", "pennylane_cfqm")
    )


def _may_hide_something(item: Any, holder: Holder | None) -> bool:
    kind = type(item)
    if kind is CACHED:
        return bool(item.cache_info().currsize)
    if kind is types.FunctionType:
        if not is_users(item):
            return package_name(item) not in NUMERICAL
        return any(map(_is_indirect, codes(item.__code__)))
    if holder is not None or kind is np.ufunc:
        return False
    return not (issubclass(kind, type | types.ModuleType) and package_name(item) in NUMERICAL)


def _is_indirect(code: types.CodeType) -> bool:
    return not _INDIRECT.isdisjoint(code.co_names) or dis.opmap["IMPORT_NAME"] in code.co_code[::2]
