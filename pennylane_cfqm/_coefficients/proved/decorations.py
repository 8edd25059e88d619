"""What a range of real numbers leaves out: whether a value may be NaN, and the sign of a zero.

This follows the decorations of IEEE 1788. A comparison can turn NaN into a number, and a division
or ``arctan2`` can turn the sign of a zero into one, so both travel beside the range.
"""

from functools import reduce

import numpy as np

from ..._common.types import BoolArray
from ..expression.nodes import COMPARISONS
from .jets import Decoration, Jet

# Outside these closed intervals the functions are NaN.
_DOMAINS = {
    "sqrt": (0, np.inf),
    "log": (0, np.inf),
    "log1p": (-1, np.inf),
    "arccosh": (1, np.inf),
    **dict.fromkeys(("arcsin", "arccos", "arctanh"), (-1, 1)),
    **dict.fromkeys(("sin", "cos", "tan", "sinc"), (-np.finfo(float).max, np.finfo(float).max)),
}
# These are 0 at 0 only, and there they keep its sign.
THROUGH_ZERO = {
    *("sin", "tan", "sinh", "tanh", "arcsin", "arctan", "arcsinh", "arctanh"),
    *("erf", "expm1", "log1p", "sqrt"),
}
_NEVER_MINUS_ZERO = {
    *(*COMPARISONS, "abs", "time"),
    *("exp", "cosh", "sech", "fermi", "erfc", "log", "arccos", "arccosh"),
}


def decorated(op: str, args: list[Jet], result: Jet) -> Jet:
    """The ``result`` of an operation on ``args``, with its decoration."""
    if op in ("where", "take"):
        found = result.decoration  # Only they know which of their arguments they reach.
    else:
        found = Decoration(_may_be_nan(op, args), *_possible_zeros(op, args))
    holds_zero = (result.lo <= 0) & (result.hi >= 0)
    return result._replace(
        decoration=Decoration(
            found.nan | np.isnan(result.lo),
            found.plus_zero & holds_zero,
            found.minus_zero & holds_zero,
        )
    )


def without_stray_zeros(x: Jet) -> Jet:
    """As if a range that only touches 0 did so with the sign of its other values."""
    nan, plus_zero, minus_zero = x.decoration
    above, below = (x.lo == 0) & (x.hi > 0), (x.hi == 0) & (x.lo < 0)
    zeros = (plus_zero | above) & ~below, (minus_zero | below) & ~above
    return x._replace(decoration=Decoration(nan, *zeros))


def _may_be_nan(op: str, args: list[Jet]) -> BoolArray:
    if op in (*COMPARISONS, "time"):
        return np.array(False)
    x, y = args[0], args[-1]
    found = reduce(np.logical_or, (arg.decoration.nan for arg in args))
    if op in _DOMAINS:
        return found | (x.lo < _DOMAINS[op][0]) | (x.hi > _DOMAINS[op][1])
    if op in ("add", "sub"):
        lo, hi = (y.lo, y.hi) if op == "add" else (-y.hi, -y.lo)
        return found | (np.isposinf(x.hi) & np.isneginf(lo)) | (np.isneginf(x.lo) & np.isposinf(hi))
    if op == "mul":
        return found | (x.holds_zero & np.isinf(y.size)) | (y.holds_zero & np.isinf(x.size))
    if op == "div":
        return found | (x.holds_zero & y.holds_zero) | (np.isinf(x.size) & np.isinf(y.size))
    if op == "sinx":  # It stands for the quotient sin(x) / x.
        return found | x.holds_zero | np.isinf(x.size)
    if op == "pow":
        return found | ((x.lo < 0) & ~y.whole)
    return found


def _possible_zeros(op: str, args: list[Jet]) -> tuple[BoolArray, BoolArray]:
    """Whether the result may be +0, and whether −0, if its range holds 0."""
    yes, no = np.array(True), np.array(False)
    if op in _NEVER_MINUS_ZERO:
        return yes, no
    x, y = args[0], args[-1]
    if op == "neg":
        return x.decoration.minus_zero, x.decoration.plus_zero
    if op in ("add", "sub"):  # Only −0 + −0 is −0.
        other = y.decoration.minus_zero if op == "add" else y.decoration.plus_zero
        return yes, x.decoration.minus_zero & other
    if op in ("mul", "div"):
        alike = (x.may_be_plus & y.may_be_plus) | (x.may_be_minus & y.may_be_minus)
        return alike, (x.may_be_plus & y.may_be_minus) | (x.may_be_minus & y.may_be_plus)
    if op == "pow":
        even = y.whole & (y.lo % 2 == 0)
        return x.may_be_plus | ~y.odd, x.may_be_minus & ~even
    if op in THROUGH_ZERO or op in ("floor", "trunc", "arctan2"):
        return x.may_be_plus, x.may_be_minus
    return yes, yes
