"""Splits each accepted form of a Hamiltonian into constant terms and callables."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from autograd.tracer import isbox

from .._common import frameworks
from .captured import CACHED
from .operators import OperatorReader, Terms, times
from .source import Source, collect, dequeue
from .symbol import OPERATORS, as_symbol, kept

_FORMS = "a callable H(t), an operator, a ParametrizedHamiltonian, or a list [H0, [H1, f1], ...]"
_TIME_NAMES = ("t", "time", "tau")


def split(hamiltonian: Any, params: Any, reader: OperatorReader) -> tuple[Terms, list[Source]]:
    arguments = () if params is None else (params,)
    if hasattr(hamiltonian, "coeffs_parametrized"):
        dequeue(hamiltonian)
        reader.locate(hamiltonian.wires)
        entries = _pulse_entries(hamiltonian, params)
    elif isinstance(hamiltonian, OPERATORS) or isbox(hamiltonian):
        entries = [(hamiltonian, 1, ())]
    elif isinstance(hamiltonian, list | tuple) and hamiltonian:
        entries = _list_entries(hamiltonian, arguments)
    elif callable(hamiltonian):
        _check_signature(hamiltonian, arguments)
        return [], [_source(hamiltonian, arguments, reader)]
    else:
        raise TypeError(f"hamiltonian must be {_FORMS}; got {hamiltonian!r}.")

    constant: Terms = []
    sources = []
    for op, coefficient, given in entries:
        dequeue(op)
        terms = reader.read(op)
        if callable(coefficient):
            _check_signature(coefficient, given)
            sources.append(_source(coefficient, given, reader, collect(terms)))
        else:
            constant += [
                (word, times(as_symbol(kept(coefficient)), value)) for word, value in terms
            ]
    return constant, sources


def _source(function: Any, *others: Any) -> Source:
    # Calls are remembered anyway, and a cache would take no symbol.
    source = Source(function.__wrapped__ if isinstance(function, CACHED) else function, *others)
    source.dequeue_captured()
    return source


def _list_entries(hamiltonian: Any, arguments: tuple[Any, ...]) -> list[tuple[Any, Any, Any]]:
    """Functions f(t) may stand beside functions f(params, t)."""
    pairs = [_list_entry(entry) for entry in hamiltonian]
    takes = [bool(arguments) and callable(f) and _takes_params(f) for _, f in pairs]
    if arguments and not any(takes):
        raise TypeError(
            "params is given, but no function of the list hamiltonian takes it. Write one as "
            "f(params, t), or leave params out."
        )
    return [(*pair, arguments if given else ()) for pair, given in zip(pairs, takes, strict=True)]


def _list_entry(entry: Any) -> tuple[Any, Any]:
    if isinstance(entry, OPERATORS):
        return entry, 1
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    op, factor = entry if is_pair else (None, None)
    is_number = frameworks.is_array(factor) and not getattr(factor, "ndim", 0)
    if isinstance(op, OPERATORS) and (is_number or callable(factor)):
        return op, factor
    raise TypeError(
        "Each entry of the list hamiltonian must be an operator or a pair [operator, coefficient "
        f"function], got {entry!r}. For an array of samples, use sampled(times, values)."
    )


def _pulse_entries(hamiltonian: Any, params: Any) -> list[tuple[Any, Any, tuple[Any, ...]]]:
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
    return [*((op, c, ()) for op, c in fixed), *((op, f, (p,)) for op, f, p in driven)]


def _positional(function: Any) -> list[inspect.Parameter]:
    try:
        entries = inspect.signature(function, follow_wrapped=False).parameters.values()
    except (TypeError, ValueError):
        return []
    return [entry for entry in entries if entry.kind < inspect.Parameter.KEYWORD_ONLY]


def _takes_params(function: Any) -> bool:
    if isinstance(function, np.ufunc):
        return function.nin > 1
    entries = _positional(inspect.unwrap(function))
    if len(entries) < 2:
        return not entries or entries[0].kind is inspect.Parameter.VAR_POSITIONAL
    return entries[1].default is inspect.Parameter.empty or entries[1].name in _TIME_NAMES


def _check_signature(function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    names = [entry.name for entry in _positional(function)]
    if arguments and names[1:] and names[0] in _TIME_NAMES and names[1] not in _TIME_NAMES:
        raise TypeError(
            "hamiltonian: its functions are called as f(params, t), with the time last, but one "
            f"takes ({', '.join(names)}), as in QuTiP. Swap its arguments."
        )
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
