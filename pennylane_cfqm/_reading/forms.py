"""Splits each accepted form of a Hamiltonian into constant terms and callables."""

import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from autograd.tracer import isbox

from .._common import frameworks
from .._common.callers import warn_user
from .._common.types import Array, HamiltonianLike, OperatorLike, ParamsLike
from . import advice
from .captured import CACHED
from .operators import OperatorReader, Terms, is_empty_sum, times
from .source import Coefficients, Source, collect, dequeue
from .symbolic.symbol import OPERATORS, as_symbol, kept

Function = Callable[..., Any]
Arguments = tuple[ParamsLike, ...]

_FORMS = "a callable H(t), an operator, a ParametrizedHamiltonian, or a list [H0, [H1, f1], ...]"
_TIME_NAMES = ("t", "time", "tau")
# Names that only suggest what an argument is.
_LIKE_TIME = re.compile(r"_?(s|t+s?|t_.*|.*_t|(.*_)?times?(_.*)?|tau|now|clock)", re.IGNORECASE)
_LIKE_PARAMS = re.compile(
    r"_?(p|ps|par(am(eter)?)?s?|(kw)?args?|amp(litude)?s?|weights?|coeffs?|theta|omega|freq)",
    re.IGNORECASE,
)


class _Entry(NamedTuple):
    """An operator, times a number or times ``coefficient(*arguments, t)``."""

    operator: OperatorLike
    coefficient: Array | Function
    arguments: Arguments = ()


def split(
    hamiltonian: HamiltonianLike, params: ParamsLike, reader: OperatorReader
) -> tuple[Terms, list[Source]]:
    arguments = () if params is None else (params,)
    # The operators of Qiskit and QuTiP are callable too.
    way_out = advice.for_non_operator(hamiltonian)
    if hasattr(hamiltonian, "coeffs_parametrized"):
        dequeue(hamiltonian)
        entries = _pulse_entries(hamiltonian, params, reader)
    elif _is_operator(hamiltonian) or isbox(hamiltonian):
        entries = [_Entry(hamiltonian, 1)]
    elif isinstance(hamiltonian, list | tuple) and hamiltonian:
        entries = _list_entries(hamiltonian, arguments)
    elif callable(hamiltonian) and not way_out:
        return [], [_source(hamiltonian, arguments, reader)]
    else:
        raise TypeError(f"hamiltonian must be {_FORMS}; got {hamiltonian!r}. {way_out}".strip())

    constant: Terms = []
    sources = []
    for op, coefficient, given in entries:
        dequeue(op)
        terms = reader.read(op)
        if callable(coefficient):
            sources.append(_source(coefficient, given, reader, collect(terms)))
        else:
            constant += [
                (word, times(as_symbol(kept(coefficient)), value)) for word, value in terms
            ]
    return constant, sources


def _is_operator(value: object) -> bool:
    return isinstance(value, OPERATORS) or is_empty_sum(value)


def _source(
    function: Function,
    arguments: Arguments,
    reader: OperatorReader,
    factor: Coefficients | None = None,
) -> Source:
    _check_order(function, arguments)
    _check_signature(function, arguments)
    # Calls are remembered anyway, and a cache would take no symbol.
    function = function.__wrapped__ if isinstance(function, CACHED) else function
    source = Source(function, arguments, reader, factor)
    source.dequeue_captured()
    return source


def _list_entries(hamiltonian: Sequence[object], arguments: Arguments) -> list[_Entry]:
    """Functions f(t) may stand beside functions f(params, t)."""
    entries = [_list_entry(entry, arguments) for entry in hamiltonian]
    if arguments and not any(entry.arguments for entry in entries):
        raise TypeError(
            "params is given, but no function of the list hamiltonian takes it. Write one as "
            "f(params, t), or leave params out."
        )
    return entries


def _list_entry(entry: object, arguments: Arguments) -> _Entry:
    if _is_operator(entry):
        return _Entry(entry, 1)
    op, factor = entry if isinstance(entry, list | tuple) and len(entry) == 2 else (None, None)
    if _is_operator(op) and callable(factor):
        return _Entry(op, factor, arguments if arguments and _takes_params(factor) else ())
    if _is_operator(op) and frameworks.is_array(factor) and not getattr(factor, "ndim", 0):
        return _Entry(op, factor)
    way_out = advice.for_non_operator(entry, op) or (
        "For an array of samples, use sampled(times, values)."
    )
    raise TypeError(
        "Each entry of the list hamiltonian must be an operator or a pair [operator, coefficient "
        f"function], got {entry!r}. {way_out}"
    )


def _pulse_entries(hamiltonian: Any, params: ParamsLike, reader: OperatorReader) -> list[_Entry]:
    """``qml.pulse`` may leave PennyLane, so its class is not named."""
    reader.locate(hamiltonian.wires)
    functions = hamiltonian.coeffs_parametrized
    try:
        given = [] if params is None else list(params)
        if given and hasattr(hamiltonian, "reorder_fn"):
            given = hamiltonian.reorder_fn(given, functions)
    except (TypeError, IndexError):
        given = []
    if len(given) != len(functions):
        raise ValueError(
            "params must be a sequence with one entry for each coefficient function of the "
            f"ParametrizedHamiltonian, which has {len(functions)}; got {params!r}."
        )
    fixed = zip(hamiltonian.ops_fixed, hamiltonian.coeffs_fixed, strict=True)
    driven = zip(hamiltonian.ops_parametrized, functions, given, strict=True)
    return [*(_Entry(op, c) for op, c in fixed), *(_Entry(op, f, (p,)) for op, f, p in driven)]


def _positional(function: Function) -> list[inspect.Parameter]:
    try:
        entries = inspect.signature(function, follow_wrapped=False).parameters.values()
    except (TypeError, ValueError):
        return []
    return [entry for entry in entries if entry.kind < inspect.Parameter.KEYWORD_ONLY]


def _takes_params(function: Function) -> bool:
    if isinstance(function, np.ufunc):
        return function.nin > 1
    entries = _positional(inspect.unwrap(function))
    if len(entries) < 2:
        return not entries or entries[0].kind is inspect.Parameter.VAR_POSITIONAL
    return entries[1].default is inspect.Parameter.empty or entries[1].name in _TIME_NAMES


def _check_order(function: Function, arguments: Arguments) -> None:
    names = [entry.name for entry in _positional(inspect.unwrap(function))]
    if not arguments or len(names) < 2 or names[1] in _TIME_NAMES:
        return
    order = (
        "hamiltonian: its functions are called as f(params, t), with the time last, but one takes "
        f"({', '.join(names)})"
    )
    if names[0] in _TIME_NAMES and not hasattr(function, "__wrapped__"):
        raise TypeError(f"{order}, as in QuTiP. Swap its arguments.")
    starts_with_time = _LIKE_TIME.fullmatch(names[0]) and not _LIKE_TIME.fullmatch(names[1])
    if starts_with_time or (
        _LIKE_PARAMS.fullmatch(names[1]) and not _LIKE_PARAMS.fullmatch(names[0])
    ):
        warn_user(
            f"{order}, whose names suggest the other order. It gets params as {names[0]}, and the "
            f"time as {names[1]}. Swap its arguments, or if that is meant, name the second t."
        )


def _check_signature(function: Function, arguments: Arguments) -> None:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(*arguments, 0.0)
    except TypeError:
        call = "f(params, t), since params is given" if arguments else "f(t), since params is None"
        raise TypeError(
            f"hamiltonian: its functions are called as {call}, but one takes {signature}."
        ) from None
