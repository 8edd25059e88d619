"""A proof that traced coefficients repeat, up to a drift that is bounded.

Each node v obeys v(t + kL) = k·shift + w(t), in exact arithmetic. A sine forgets whole turns of its
argument's shift, a floor keeps whole numbers, and a difference may cancel it. Frequencies are
floats, so each of these leaves a rest δ, and w is v with k·δ added there. That is bounded just as a
rounding error is, on the first period alone.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._common.types import FloatArray
from ..expression.nodes import COMPARISONS, Expr, const, node, ordered
from ..fits.numerics import TINY
from . import algebra
from .propagate import propagate
from .refine import INSIDE, Refiner, split
from .shapes import Shapes, separate_shapes, shapes_of

_PI = Fraction(math.pi) + Fraction(1.2246467991473532e-16)
_PI_ERROR = Fraction(1, 10**31)  # as a share of it
_TURNS = {"sin": 2 * _PI, "cos": 2 * _PI, "tan": _PI}
# Frequencies that were meant to be in a whole ratio miss it by a few roundings. Neither this nor
# the next tolerance is part of the proof: what they let pass is counted in the drift.
_COMMENSURATE = 1e-12
_CANCELLED = 1e-9  # a difference of shifts below this share of them is a rest
_FIRST_CELLS, _MOST_CELLS = 64, 2**16  # enough for some 500 jumps in a period
_MARGIN = 1 + 1e-9  # for the rounding in the sums over cells and terms


class Period(NamedTuple):
    """``drift[j]`` bounds ∫|c_j(t) − c_j(t − k·length)| dt over the whole interval.

    The whole number k takes t into [start, start + length), in exact arithmetic.
    """

    length: float
    drift: FloatArray


class _NotPeriodicError(Exception):
    """No period follows from the form of the expression."""


@lru_cache(maxsize=16)
def find_period(expressions: tuple[Expr, ...], start: float, stop: float) -> Period | None:
    """A period of frozen expressions that fits at least twice between ``start`` < ``stop``.

    It need not be the shortest. Constants have none. The work does not grow with the repeats.
    """
    shared = shapes_of(expressions)
    with np.errstate(all="ignore"):
        found = _period(shared, start, stop)
        if found is None and shared.mixture.weights is not None:
            # The terms of a periodic sum, such as t − floor(t), need not be periodic.
            found = _period(separate_shapes(expressions), start, stop)
    return found


def _period(shapes: Shapes, start: float, stop: float) -> Period | None:
    functions = [algebra.tamed(function) for function in shapes.functions]
    try:
        length = _common_multiple(_Shifts(functions, start, stop).periods, (stop - start) / 2)
        later = _Shifts(functions, start, stop, length)
    except _NotPeriodicError:
        return None
    first = np.array([start, np.nextafter(start + length, np.inf)])
    drift = np.zeros(len(functions) + 1)
    for number, function in enumerate(functions, 1):
        nodes = ordered([later.blurred[function]])
        if any(expr.op == "blur" for expr in nodes):
            drift[number] = later.repeats * _error_integral(Refiner(nodes, first))
    if shapes.mixture.magnitudes is not None:
        drift = drift @ shapes.mixture.magnitudes
    drift = np.abs(shapes.scales) * drift[shapes.numbers] * _MARGIN
    return Period(length, drift) if np.isfinite(drift).all() else None


def _common_multiple(periods: set[Fraction], longest: float) -> float:
    if not periods or max(periods) > longest * _MARGIN:
        raise _NotPeriodicError
    length = max(periods)
    for period in sorted(periods, reverse=True):
        most = max(int(Fraction(longest * _MARGIN) / length), 1)
        ratio = (length / period).limit_denominator(most)
        if abs(ratio * period / length - 1) > _COMMENSURATE:
            raise _NotPeriodicError
        length *= ratio.denominator
    return float(length)


class _Shifts:
    """The ``shifts`` of all nodes over one ``length``, and their ``blurred`` forms w.

    Without a length, the shifts are mean slopes, and ``periods`` gathers what it must be a multiple
    of.
    """

    def __init__(
        self, roots: list[Expr], start: float, stop: float, length: float | None = None
    ) -> None:
        self.start, self.stop, self.length = start, stop, length
        span = Fraction(stop) - Fraction(start)
        self.repeats = 0 if length is None else math.ceil(span / Fraction(length)) - 1
        self.periods: set[Fraction] = set()
        self.shifts: dict[Expr, Fraction] = {}
        self.blurred: dict[Expr, Expr] = {}
        for expr in ordered(roots):
            self.blurred[expr], self.shifts[expr] = self._shifted(expr)
        if any(self.shifts[root] for root in roots):
            raise _NotPeriodicError

    def _shifted(self, expr: Expr) -> tuple[Expr, Fraction]:
        op, none = expr.op, Fraction(0)
        if not expr.args:
            return expr, Fraction(self.length or 1) if op == "time" else none
        args = [self.blurred[arg] for arg in expr.args]
        shifts = [self.shifts[arg] for arg in expr.args]
        x, y = args[0], args[-1]
        if not any(shifts):
            return node(op, *args, payload=expr.payload), none
        if op == "neg":
            return node(op, x), -shifts[0]
        if op in ("add", "sub"):
            other = shifts[1] if op == "add" else -shifts[1]
            if _cancel(shifts[0], other):
                return self._blur(node(op, x, y), shifts[0] + other), none
            return node(op, x, y), shifts[0] + other
        if op == "mul" and (_is_number(x) or _is_number(y)):
            return node(op, x, y), Fraction((x if _is_number(x) else y).payload) * sum(shifts)
        if op == "div" and _is_number(y) and y.payload:
            return node(op, x, y), shifts[0] / Fraction(y.payload)
        if op in _TURNS:
            rest = abs(self._rest(shifts[0], _TURNS[op])) + 2 * abs(shifts[0]) * _PI_ERROR
            return node(op, self._blur(x, rest)), none
        if op == "pow" and x is const(-1):
            return node(op, x, self._blur(y, self._rest(shifts[1], Fraction(2)))), none
        if op in ("floor", "trunc"):
            return self._rounded(expr, x, shifts[0])
        if op in COMPARISONS and _cancel(shifts[0], -shifts[1]):
            return node(op, self._blur(x, shifts[0] - shifts[1]), y), none
        if op in COMPARISONS and (values := self._range(expr))[0] == values[1]:
            return const(values[0]), none
        if op == "where" and not shifts[0] and x.op == "const":
            chosen = 1 if x.payload else 2
            return args[chosen], shifts[chosen]
        if op == "where" and not shifts[0] and _cancel(shifts[1], -shifts[2]):
            return node(op, x, args[1], self._blur(y, shifts[2] - shifts[1])), shifts[1]
        raise _NotPeriodicError

    def _rounded(self, expr: Expr, x: Expr, shift: Fraction) -> tuple[Expr, Fraction]:
        if expr.args[0].op in ("floor", "trunc"):
            return x, shift
        rest = self._rest(shift, Fraction(1))
        x = self._blur(x, rest)
        # Rounding towards 0 commutes with a whole shift only while the sign stays.
        if expr.op == "floor" or self._range(expr.args[0])[0] >= 0:
            return node("floor", x), shift - rest
        if self._range(expr.args[0])[1] <= 0:
            return node("neg", node("floor", node("neg", x))), shift - rest
        raise _NotPeriodicError

    def _rest(self, shift: Fraction, turn: Fraction) -> Fraction:
        """How far a shift is from a whole number of turns."""
        if self.length is None:
            self.periods.add(turn / abs(shift))
            return Fraction(0)
        return shift - turn * round(shift / turn)

    def _blur(self, expr: Expr, rest: Fraction) -> Expr:
        if not rest * self.repeats:
            return expr
        return node("blur", expr, payload=float(abs(rest) * self.repeats) * _MARGIN + TINY)

    def _range(self, expr: Expr) -> tuple[float, float]:
        ends = np.array([self.start]), np.array([self.stop])
        jet = propagate(ordered([expr]), *ends, self.stop - self.start)
        return float(jet.lo[0]), float(jet.hi[0])


def _is_number(expr: Expr) -> bool:
    return expr.op == "const" and math.isfinite(expr.payload)


def _cancel(one: Fraction, other: Fraction) -> bool:
    return abs(one + other) <= Fraction(_CANCELLED) * abs(one)


def _error_integral(refiner: Refiner) -> float:
    """Bounds the integral of the error, on cells that are split where that tightens it much."""
    starts, stops = split(refiner.corners[:1], refiner.corners[1:], np.array([_FIRST_CELLS]))
    total, budget, usual = 0.0, _MOST_CELLS, None
    while len(starts):
        # A tiny cell at no round time shows what splitting could reach.
        inner, narrowest = starts + INSIDE[0] * (stops - starts), refiner.narrowest(starts, stops)
        errors = refiner.errors(np.r_[starts, inner], np.r_[stops, inner + narrowest])
        errors, least = errors.reshape(2, -1)
        usual = np.median(least) if usual is None else usual
        wanted = ~(errors <= 4 * (least + usual)) | np.isinf(errors)
        wanted &= stops - starts > 8 * narrowest
        budget -= len(starts)
        wanted &= 8 * wanted.sum() <= budget
        total += float(errors[~wanted] @ (stops - starts)[~wanted])
        starts, stops = split(starts[wanted], stops[wanted], np.full(wanted.sum(), 8))
    return total
