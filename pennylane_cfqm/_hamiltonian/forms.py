"""Splits each accepted form of a Hamiltonian into constant terms and callables."""

import inspect
from collections.abc import Callable
from typing import Any

from autograd.tracer import isbox

from .. import _arrays
from .operators import OperatorReader, Terms, times
from .sampled import Sampled
from .source import Source, collect, dequeue
from .symbol import OPERATORS, as_symbol, kept

_FORMS = "a callable H(t), an operator, a ParametrizedHamiltonian, or a list [H0, [H1, f1], ...]"


def split(hamiltonian: Any, params: Any, reader: OperatorReader) -> tuple[Terms, list[Source]]:
    arguments = () if params is None else (params,)
    if hasattr(hamiltonian, "coeffs_parametrized"):
        dequeue(hamiltonian)
        reader.locate(hamiltonian.wires)
        entries = _pulse_entries(hamiltonian, params)
    elif isinstance(hamiltonian, OPERATORS) or isbox(hamiltonian):
        entries = [(hamiltonian, 1, ())]
    elif isinstance(hamiltonian, list | tuple) and hamiltonian:
        entries = [(*_list_entry(entry), arguments) for entry in hamiltonian]
    elif callable(hamiltonian):
        _check_signature(hamiltonian, arguments)
        return [], [Source(hamiltonian, arguments, reader)]
    else:
        raise TypeError(f"hamiltonian must be {_FORMS}; got {hamiltonian!r}.")

    constant: Terms = []
    sources = []
    for op, coefficient, given in entries:
        dequeue(op)
        terms = reader.read(op)
        if callable(coefficient):
            given = () if isinstance(coefficient, Sampled) else given
            _check_signature(coefficient, given)
            sources.append(Source(coefficient, given, reader, collect(terms)))
        else:
            constant += [
                (word, times(as_symbol(kept(coefficient)), value)) for word, value in terms
            ]
    return constant, sources


def _list_entry(entry: Any) -> tuple[Any, Any]:
    if isinstance(entry, OPERATORS):
        return entry, 1
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    op, factor = entry if is_pair else (None, None)
    is_number = _arrays.is_array(factor) and not getattr(factor, "ndim", 0)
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


def _check_signature(function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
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
