"""What NumPy's elementwise functions mean for each kind of number, as expressions.

A kind is NumPy's letter: "b" for bools, "i" for integers, "f" for floats and "c" for complex
numbers. All are held as real expressions. A function is traced only for the kinds that have a rule.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce

from ..._coefficients.expression.nodes import FUNCTIONS, ONE, ZERO, Expr, const, node, ordered
from .recording import UntraceableError, unless, watched

Parts = tuple[Expr, Expr]  # real and imaginary

KIND_NAMES = {"b": "bools", "i": "integers", "f": "floats", "c": "complex numbers"}
# A complex power is multiplied out, at one product for each unit of the exponent.
MAX_EXPANDED_POWER = 16

add, sub, mul, div, neg = (partial(node, op) for op in ("add", "sub", "mul", "div", "neg"))
where = partial(node, "where")
_HALF, _TWO = const(0.5), const(2)


def apply(name: str, kind: str, args: Sequence[Parts]) -> Parts:
    """The function of that name, on arguments that all have this kind."""
    if kind == "c":
        if name in _SAME_ON_THE_REAL_AXIS and all(im is ZERO for _, im in args):
            return _FLOAT[name](*(re for re, _ in args)), ZERO
        if name in _COMPLEX:
            return _COMPLEX[name](*args)
    elif rule := _BY_KIND[kind].get(name):
        return rule(*(re for re, _ in args)), ZERO
    raise UntraceableError(f"{name} is not traced for {KIND_NAMES[kind]}")


def cast(value: Parts, old: str, new: str) -> Parts:
    if new == "b" and old != "b":
        return negation(_complex_equal(value, (ZERO, ZERO))), ZERO
    if new == "i" and old in "fc":
        return _trunc(value[0]), ZERO
    return value if new == "c" else (value[0], ZERO)


def less(a: Expr, b: Expr) -> Expr:
    return watched(node("less", a, b))


def less_equal(a: Expr, b: Expr) -> Expr:
    return watched(node("less_equal", a, b))


def _equal(a: Expr, b: Expr) -> Expr:
    # The test for NaN. An enclosure could never decide it as it is written.
    return watched(node("equal", _nan_of(a), ZERO) if a is b and a.timed else node("equal", a, b))


def negation(a: Expr) -> Expr:
    return sub(ONE, a)


def either(a: Expr, b: Expr) -> Expr:
    return negation(mul(negation(a), negation(b)))


def take(index: Expr, entries: Sequence[Parts]) -> Parts:
    """The entry at an index that is clipped to the ends."""
    real, imaginary = (node("take", index, *part) for part in zip(*entries, strict=True))
    return real, imaginary


def is_outside(index: Expr, first: float, last: float) -> Expr:
    return either(less(index, const(first)), less(const(last), index))


def item(index: Expr, entries: Sequence[Parts]) -> Parts:
    """``entries[index]``, where a negative index counts from the end."""
    count = len(entries)
    re, im = take(where(less(index, ZERO), add(index, const(count)), index), entries)
    return unless(is_outside(index, -count, count - 1), re), im


def _floor(a: Expr) -> Expr:
    return watched(node("floor", a))


def _trunc(a: Expr) -> Expr:
    return watched(node("trunc", a))


def _nan_of(a: Expr) -> Expr:
    """NaN where ``a`` is, and 0 elsewhere, even at a pole."""
    return node("trunc", mul(_HALF, node("tanh", a))) if a.may_be_nan else ZERO


def _extreme(is_largest: bool, keeps_nan: bool) -> Callable[[Expr, Expr], Expr]:
    def rule(a: Expr, b: Expr) -> Expr:
        # A comparison with NaN is false, and then ``a`` is chosen.
        if b.may_be_nan if keeps_nan else a.may_be_nan:
            a, b = b, a
        chosen = where(less(a, b) if is_largest else less(b, a), b, a)
        if not keeps_nan and a.may_be_nan:
            raise UntraceableError("fmax and fmin are not traced if both arguments may be NaN")
        return add(chosen, _nan_of(b)) if keeps_nan else chosen

    return rule


def _sign(a: Expr) -> Expr:
    return add(sub(less(ZERO, a), less(a, ZERO)), _nan_of(a))


def _heaviside(a: Expr, middle: Expr) -> Expr:
    return add(where(less(a, ZERO), ZERO, where(less(ZERO, a), ONE, middle)), _nan_of(a))


def _rint(a: Expr) -> Expr:
    up = _floor(add(a, _HALF))
    is_odd = _equal(sub(up, mul(_TWO, _floor(div(up, _TWO)))), ONE)
    return where(mul(_equal(sub(up, a), _HALF), is_odd), sub(up, ONE), up)


def _quotient(a: Expr, b: Expr) -> Expr:
    """a / b, about to be made whole. NumPy does that exactly: 1.0 // 0.1 is 9, and not 10."""
    if b.op == "const" and not 0 < abs(b.payload) < math.inf:
        raise UntraceableError("// and % are not traced for a divisor of 0 or infinity")
    is_exact = b.op == "const" and (b.payload.is_integer() or abs(math.frexp(b.payload)[0]) == 0.5)
    if not is_exact and a.timed and _is_stepped(div(a, b)):
        raise UntraceableError("// and % of a staircase are traced for a whole divisor only")
    return div(a, b)


def _is_stepped(root: Expr) -> bool:
    """Whether it rests on each value, so that a tie can last longer than an instant."""
    sloped: set[Expr] = set()
    for expr in ordered([root]):
        is_flat = expr.op in ("floor", "trunc", "less", "less_equal", "equal")
        if expr.op == "time" or (not is_flat and not sloped.isdisjoint(expr.args)):
            sloped.add(expr)
    return root not in sloped


def _integer_division(whole: Callable[[Expr], Expr], is_rest: bool) -> Callable[[Expr, Expr], Expr]:
    def rule(a: Expr, b: Expr) -> Expr:
        times = whole(div(a, b))
        return where(_equal(b, ZERO), ZERO, sub(a, mul(b, times)) if is_rest else times)

    return rule


def _low_bits(a: Expr, b: Expr) -> Expr:
    value, mask = (b, a) if a.op == "const" else (a, b)
    if mask.op != "const" or math.frexp(mask.payload + 1)[0] != 0.5:
        raise UntraceableError("& of integers is traced for the masks 1, 3, 7 and so on only")
    return _INTEGER["remainder"](value, add(mask, ONE))


def _power(a: Expr, b: Expr) -> Expr:
    result = node("pow", a, b)
    if result.may_be_nan:
        less(a, ZERO)  # Python's own floats turn complex there.
    return result


def _hypot(a: Expr, b: Expr) -> Expr:
    return node("sqrt", add(mul(a, a), mul(b, b)))


def _same(a: Expr) -> Expr:
    return a


_ORDERED: dict[str, Callable[..., Expr]] = {
    "less": less,
    "less_equal": less_equal,
    "greater": lambda a, b: less(b, a),
    "greater_equal": lambda a, b: less_equal(b, a),
    "equal": _equal,
    "not_equal": lambda a, b: negation(_equal(a, b)),
    "maximum": _extreme(is_largest=True, keeps_nan=True),
    "minimum": _extreme(is_largest=False, keeps_nan=True),
    "fmax": _extreme(is_largest=True, keeps_nan=False),
    "fmin": _extreme(is_largest=False, keeps_nan=False),
}
_RING: dict[str, Callable[..., Expr]] = {
    "add": add,
    "subtract": sub,
    "multiply": mul,
    "negative": neg,
    "positive": _same,
    "conjugate": _same,
    "square": lambda a: mul(a, a),
    "absolute": partial(node, "abs"),
    "sign": _sign,
    "power": _power,
}
_BOOL: dict[str, Callable[..., Expr]] = {
    **_ORDERED,
    **dict.fromkeys(("logical_and", "bitwise_and", "multiply"), mul),
    **dict.fromkeys(("logical_or", "bitwise_or", "add"), either),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), _ORDERED["not_equal"]),
    **dict.fromkeys(("logical_not", "invert"), negation),
    **dict.fromkeys(("absolute", "floor", "ceil", "trunc"), _same),
}
_INTEGER: dict[str, Callable[..., Expr]] = {
    **_ORDERED,
    **_RING,
    **dict.fromkeys(("floor", "ceil", "trunc"), _same),
    "floor_divide": _integer_division(_floor, is_rest=False),
    "remainder": _integer_division(_floor, is_rest=True),
    "fmod": _integer_division(_trunc, is_rest=True),
    "bitwise_and": _low_bits,
    "invert": lambda a: sub(const(-1), a),
}
_FLOAT: dict[str, Callable[..., Expr]] = {
    **{name: partial(node, name) for name in (*FUNCTIONS, "erf", "erfc")},
    **_ORDERED,
    **_RING,
    **dict.fromkeys(("radians", "deg2rad"), lambda a: mul(a, const(math.pi / 180))),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: mul(a, const(180 / math.pi))),
    "fabs": partial(node, "abs"),
    "float_power": _power,
    "divide": div,
    "reciprocal": lambda a: div(ONE, a),
    "hypot": _hypot,
    "exp2": lambda a: node("pow", _TWO, a),
    # Through 1 / (1 + exp(−a)), the gradient would overflow.
    "expit": lambda a: add(_HALF, mul(_HALF, node("tanh", div(a, _TWO)))),
    "log2": lambda a: div(node("log", a), const(math.log(2))),
    "log10": lambda a: div(node("log", a), const(math.log(10))),
    "cbrt": lambda a: mul(_sign(a), node("pow", node("abs", a), const(1 / 3))),
    "floor": _floor,
    "trunc": _trunc,
    "ceil": lambda a: neg(_floor(neg(a))),
    "rint": _rint,
    "floor_divide": lambda a, b: _floor(_quotient(a, b)),
    "remainder": lambda a, b: sub(a, mul(b, _floor(_quotient(a, b)))),
    "fmod": lambda a, b: sub(a, mul(b, _trunc(_quotient(a, b)))),
    "heaviside": _heaviside,
    "isnan": lambda a: negation(_equal(a, a)),
}
_BY_KIND = {"b": _BOOL, "i": _INTEGER, "f": _FLOAT}

# The others have a branch cut on the real axis, or no complex form.
_SAME_ON_THE_REAL_AXIS = frozenset(
    {*_ORDERED, *_RING, "divide", "reciprocal", "exp", "expm1", "exp2", "erf", "erfc", "sinc"}
    | {"sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan", "arcsinh", "rint"}
) - {"power"}


def complex_sum(a: Parts, b: Parts) -> Parts:
    return add(a[0], b[0]), a[1] if b[1] is ZERO else add(a[1], b[1])


def complex_product(a: Parts, b: Parts) -> Parts:
    if a[1] is ZERO and b[1] is ZERO:
        return mul(a[0], b[0]), ZERO
    return sub(mul(a[0], b[0]), mul(a[1], b[1])), add(mul(a[0], b[1]), mul(a[1], b[0]))


def _complex_quotient(a: Parts, b: Parts) -> Parts:
    divisor = b[0]
    if b[1] is not ZERO:
        a, divisor = complex_product(a, (b[0], neg(b[1]))), add(mul(b[0], b[0]), mul(b[1], b[1]))
    return div(a[0], divisor), ZERO if a[1] is ZERO else div(a[1], divisor)


def _complex_exp(a: Parts) -> Parts:
    return complex_product((node("exp", a[0]), ZERO), (node("cos", a[1]), node("sin", a[1])))


def _complex_power(a: Parts, b: Parts) -> Parts:
    if a[1] is ZERO and not a[0].timed and not (a[0].op == "const" and a[0].payload <= 0):
        return _complex_exp(complex_product(b, (node("log", a[0]), ZERO)))
    count = b[0].payload if b[0].op == "const" and b[1] is ZERO else math.nan
    if abs(count) not in range(MAX_EXPANDED_POWER):
        raise UntraceableError(
            "a complex power is traced for a positive base or a small whole exponent only"
        )
    product = reduce(complex_product, [a] * int(abs(count)), (ONE, ZERO))
    return product if count >= 0 else _complex_quotient((ONE, ZERO), product)


def _complex_equal(a: Parts, b: Parts) -> Expr:
    return mul(_equal(a[0], b[0]), _equal(a[1], b[1]))


_COMPLEX: dict[str, Callable[..., Parts]] = {
    "add": complex_sum,
    "subtract": lambda a, b: (sub(a[0], b[0]), sub(a[1], b[1])),
    "multiply": complex_product,
    "divide": _complex_quotient,
    "negative": lambda a: (neg(a[0]), neg(a[1])),
    "positive": lambda a: a,
    "conjugate": lambda a: (a[0], neg(a[1])),
    "square": lambda a: complex_product(a, a),
    "reciprocal": lambda a: _complex_quotient((ONE, ZERO), a),
    "absolute": lambda a: (_hypot(*a), ZERO),
    "exp": _complex_exp,
    **dict.fromkeys(("power", "float_power"), _complex_power),
    "equal": lambda a, b: (_complex_equal(a, b), ZERO),
    "not_equal": lambda a, b: (negation(_complex_equal(a, b)), ZERO),
}

NAMES = frozenset({*_BOOL, *_INTEGER, *_FLOAT})
