"""Terms whose coefficient is a constant 0, and which so need no gate.

A 0 that a function holds or is given, or that comes from an array, may be a value that is being
varied. It keeps its gates, so that the circuit is the same at 0 as next to it.
"""

import inspect
from dataclasses import replace
from types import FunctionType, ModuleType

from .._coefficients.expression.nodes import ZERO, Expr, Parameter, frozen, parameters
from .captured import codes, is_users
from .source import Coefficients, Source
from .symbolic.symbol import TYPED_ZERO


def without_zeros(coefficients: Coefficients, typed_only: bool = True) -> Coefficients:
    """Those that are not 0 by a Python number, or without ``typed_only``, by any plain number."""

    def is_constant(parameter: Parameter) -> bool:
        if typed_only:
            return parameter is TYPED_ZERO.re.payload[0]
        return not (parameter.framework or parameter.grad_flagged)

    def is_zero(*parts: Expr) -> bool:
        return all(map(is_constant, parameters(parts))) and set(frozen(parts)) == {ZERO}

    held = parameters(part for c in coefficients.values() for part in (c.re, c.im))
    if not any(map(is_constant, held)):
        return coefficients
    return {word: c for word, c in coefficients.items() if not is_zero(c.re, c.im)}


def without_literal_zeros(found: Coefficients, source: Source) -> Coefficients:
    """The traced coefficients, less the zeros that the code spells out, as ``lambda t: 0.0``."""
    return without_zeros(found) if _is_literal(source) else found


def active(source: Source) -> Source | None:
    """The source without the zeros of the operator that it multiplies, or None if all is 0."""
    if source.factor is None:
        return source
    factor = without_zeros(source.factor)
    if not factor or _is_idle_quadrature(source.function):
        return None
    return source if len(factor) == len(source.factor) else replace(source, factor=factor)


def _is_literal(source: Source) -> bool:
    """Whether its values follow from its code and t alone."""
    function = source.function
    if source.arguments or type(function) is not FunctionType:
        return False
    holds = (function.__closure__, function.__defaults__, function.__kwdefaults__)
    names = {name for code in codes(function.__code__) for name in code.co_names}
    named = [function.__globals__[name] for name in names & function.__globals__.keys()]
    is_library = (isinstance(item, ModuleType | type) and not is_users(item) for item in named)
    return not any(holds) and all(is_library)


def _is_idle_quadrature(function: object) -> bool:
    """``qml.pulse.drive`` makes a cosine and a sine term, even for a fixed phase of 0."""
    if type(function).__name__ != "AmplitudeAndPhase":
        return False
    held = inspect.getclosurevars(getattr(function, "func", lambda: None)).nonlocals
    phase, quadrature = held.get("phase"), held.get("trig_fn")
    return isinstance(phase, int | float) and callable(quadrature) and quadrature(phase) == 0
