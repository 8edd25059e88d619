"""SciPy's interpolators as the piecewise polynomials that they are.

They take no symbols. So while it is traced, a copy of the user's callable holds stand-ins for them.
"""

import math
import sys
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..._coefficients.expression.spline import Spline
from ..._common.types import Array, FloatArray
from ..sampled import is_symbolic
from ..source import Source
from ..symbolic.arrays import wrap
from ..symbolic.elementwise import mapped
from ..symbolic.functions import spline_at
from ..symbolic.recording import UntraceableError, current, unless
from ..symbolic.symbol import Symbol, symbols

# Pieces join smoothly if the smooth curve through their ends is this near them, as a share of the
# largest value. That is a few roundings.
_SMOOTH = 2.0**-46


class _Pieces(NamedTuple):
    """Entry [k, i, ...] of ``powers`` multiplies (x − knots[i])^k from knot i to the next.

    Outside the knots, the curve goes on as its end pieces do ("extend"), starts again ("repeat"),
    raises an error ("fail"), or has the two values that ``outside`` holds.
    """

    knots: FloatArray
    powers: np.ndarray
    outside: str | tuple[Array, Array]


def with_stand_ins(source: Source) -> Source:
    """The source, or if it holds interpolators, a copy in which they take symbols too."""
    if "scipy.interpolate" not in sys.modules:
        return source
    held = source.holdings.items.items()
    return source.replacing({key: _StandIn(item) for key, item in held if _reader(item)})


class _StandIn:
    def __init__(self, interpolator: Any) -> None:
        self._interpolator = interpolator

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._interpolator, name)
        if name in ("derivative", "antiderivative"):
            return lambda *args, **kwargs: _StandIn(found(*args, **kwargs))
        return found

    def __call__(self, x: Any, *args: Any, **kwargs: Any) -> Any:
        if not is_symbolic(x):
            return self._interpolator(x, *args, **kwargs)
        reader = _reader(self._interpolator)
        if reader is None:
            raise UntraceableError(f"{type(self._interpolator).__name__} is not traced")
        current().has_optional_corners = True
        pieces = reader(self._interpolator, *args, **kwargs)
        if pieces.powers.ndim > 2 and np.ndim(x):
            raise UntraceableError("an interpolator of vectors is traced at one point only")
        shape = pieces.powers.shape[2:]
        curves = [_curve(pieces, index, wrap(symbols(x))) for index in np.ndindex(shape)]
        return wrap(symbols(curves).reshape(shape)) if shape else curves[0]


def _reader(item: object) -> Callable[..., _Pieces] | None:
    """A subclass with a call of its own has none."""
    module, kind = sys.modules["scipy.interpolate"], type(item)
    for name, reader in _READERS.items():
        base = getattr(module, name, None)
        if base and issubclass(kind, base) and kind.__call__ is base.__call__:
            return reader
    return None


def _expanded(curve: Callable[..., np.ndarray], knots: FloatArray, degree: int) -> np.ndarray:
    """The powers of a curve whose derivatives at a knot are those of the piece after it."""
    return np.array([curve(knots[:-1], k) / math.factorial(k) for k in range(degree + 1)])


def _beyond(extrapolate: object) -> str | tuple[Array, Array]:
    return "repeat" if extrapolate == "periodic" else "extend" if extrapolate else "fail"


def _from_ppoly(curve: Any, nu: int = 0, extrapolate: object = None) -> _Pieces:
    outside = _beyond(curve.extrapolate if extrapolate is None else extrapolate)
    curve = curve.derivative(nu) if nu else curve
    return _Pieces(curve.x, curve.c[::-1], outside)


def _from_bpoly(curve: Any, *args: Any, **kwargs: Any) -> _Pieces:
    from scipy.interpolate import PPoly

    return _from_ppoly(PPoly.from_bernstein_basis(curve), *args, **kwargs)


def _from_bspline(curve: Any, nu: int = 0, extrapolate: object = None) -> _Pieces:
    knots = np.unique(curve.t[curve.k : len(curve.t) - curve.k])
    powers = _expanded(
        lambda x, k: np.moveaxis(curve(x, k + nu), curve.axis, 0), knots, max(curve.k - nu, 0)
    )
    return _Pieces(
        knots, powers, _beyond(curve.extrapolate if extrapolate is None else extrapolate)
    )


def _from_fitpack(curve: Any, nu: int = 0, ext: object = None) -> _Pieces:
    knots = np.unique(curve.get_knots())
    degree = len(curve.get_coeffs()) - len(curve.get_knots()) + 1
    powers = _expanded(lambda x, k: curve(x, k + nu), knots, degree - nu)
    mode = curve.ext if ext is None else ext
    if mode in (1, "zeros", 3, "const"):
        return _Pieces(
            knots, powers, tuple(curve(knots[[0, -1]] + [-np.ptp(knots), np.ptp(knots)], nu, mode))
        )
    return _Pieces(knots, powers, "extend" if mode in (0, "extrapolate") else "fail")


def _from_interp1d(curve: Any) -> _Pieces:
    # It has no public attribute for its kind.
    x, y, kind = curve.x.astype(float), np.moveaxis(curve.y, curve.axis, 0), curve._kind
    if kind == "spline":
        knots, powers, _ = _from_bspline(curve._spline)
        powers = powers.reshape(*powers.shape[:2], *y.shape[1:])
    elif kind == "linear":
        knots, powers = x, np.array([y[:-1], (np.diff(y, axis=0).T / np.diff(x)).T])
    else:
        middles, after = x[:-1] / 2 + x[1:] / 2, np.nextafter(x, np.inf)
        changes = {"previous": x[1:], "next": after[:-1], "nearest-up": middles}
        inner = np.nextafter(middles, np.inf) if kind == "nearest" else changes[kind]
        knots, powers = np.r_[x[0], inner, after[-1]], y[None]
    if curve.bounds_error:
        return _Pieces(knots, powers, "fail")
    if isinstance(curve.fill_value, str) and powers.shape[0] > 1:
        return _Pieces(knots, powers, "extend")
    below, above = curve(x[0] - np.ptp(x)), curve(x[-1] + np.ptp(x))
    return _Pieces(knots, powers, (below, above))


_READERS: dict[str, Callable[..., _Pieces]] = {
    "PPoly": _from_ppoly,
    "BPoly": _from_bpoly,
    "BSpline": _from_bspline,
    "UnivariateSpline": _from_fitpack,
    "interp1d": _from_interp1d,
}


def _curve(pieces: _Pieces, index: tuple[int, ...], x: Any) -> Any:
    """One component of the curve at a symbolic place."""
    knots, powers = np.asarray(pieces.knots, float), pieces.powers.T[index[::-1]].T
    wide = np.diff(knots) > 0
    if (np.diff(knots) < 0).any() or not wide.any() or not np.isfinite(powers[:, wide]).all():
        raise UntraceableError("an interpolator is traced for rising knots and finite values only")
    knots, powers = np.unique(knots), powers[:, wide]
    first, last = knots[0], knots[-1]
    if isinstance(pieces.outside, str) and pieces.outside == "repeat":
        return _inside(knots, powers, first + (x - first) % (last - first))
    if pieces.outside == "extend":
        ends = _polynomial(powers[:, 0], x - first), _polynomial(powers[:, -1], x - knots[-2])
    elif pieces.outside == "fail":
        ends = math.nan, math.nan
    else:
        ends = tuple(np.asarray(end)[index].item() for end in pieces.outside)
    curve = _inside(knots, powers, x)
    for is_past, value in zip((x < first, x > last), ends, strict=True):
        if isinstance(value, float | complex) and np.isnan(value):
            curve = wrap(mapped(_failing, is_past, curve))
        else:
            curve = np.where(is_past, value, curve)
    return curve


def _failing(fails: Symbol, value: Symbol) -> Symbol:
    return Symbol(unless(fails.re, value.re), value.im, value.kind)


def _polynomial(powers: Any, x: Any) -> Any:
    return reduce(lambda total, power: total * x + power, list(powers)[::-1])


def _inside(knots: FloatArray, powers: np.ndarray, x: Any) -> Any:
    if np.iscomplexobj(powers):
        return _inside(knots, powers.real, x) + 1j * _inside(knots, powers.imag, x)
    if (smooth := _as_one_spline(knots, powers.astype(float))) is not None:
        return spline_at(smooth, x)
    # Any other curve has a staircase for each power, and every knot is a corner.
    starts = knots[:-1] if len(knots) > 2 else knots

    def staircase(values: FloatArray) -> Any:
        return spline_at(Spline(starts, "step", np.resize(values, len(starts)).astype(float)), x)

    return _polynomial(map(staircase, powers), x - staircase(knots[:-1]))


def _as_one_spline(knots: FloatArray, powers: FloatArray) -> Spline | None:
    """The curve as a chain of lines, or as a cubic spline with two derivatives, if it is one."""
    if len(powers) not in (2, 4):
        return None
    widths, orders = np.diff(knots), np.arange(len(powers))
    scaled = powers * widths ** orders[:, None]
    values = np.r_[powers[0], scaled[:, -1].sum()]
    slopes = (powers[1, 0], orders @ scaled[:, -1] / widths[-1])
    spline = (
        Spline(knots, "linear", values)
        if len(powers) == 2
        else Spline(knots, "cubic", values, slopes)
    )
    misfit = np.abs(spline.coefficients[:, :-1] - scaled).max()
    return spline if misfit <= _SMOOTH * np.abs(scaled).max() else None
