"""The jets of the operations that switch between formulas.

Cells are closed, and a range holds every value on its cell but NaN, those at poles included. A
switch counts as decided only if it is decided on the whole cell. So two neighbours in which it is
decided agree, and a function that is smooth on both is smooth across.
"""

import numpy as np

from ..fits.numerics import ORDER, range_maximum
from .balls import Series, absolute
from .jets import Decoration, Jet, jet, negate, rough, select


def compare(op: str, x: Jet, y: Jet) -> Jet:
    """1 where the comparison holds, else 0. With NaN, none holds."""
    if x is y:  # This is how NaN is tested for.
        always = np.full(len(x.lo), op != "less")
        never = ~always
    elif op == "less":
        always, never = x.hi < y.lo, x.lo >= y.hi
    elif op == "less_equal":
        always, never = x.hi <= y.lo, x.lo > y.hi
    else:
        always, never = x.point & y.point & (x.lo == y.lo), (x.hi < y.lo) | (x.lo > y.hi)
    always = always & ~x.decoration.nan & ~y.decoration.nan
    never = never | np.isnan(x.lo) | np.isnan(y.lo)
    return rough(always.astype(float), (~never).astype(float))


def where(condition: Jet, x: Jet, y: Jet, compared: tuple[Jet, ...] = ()) -> Jet:
    """x where the condition is not 0, else y. If it is a < b or a ≤ b, ``compared`` is (a, b)."""
    always = ~condition.holds_zero
    never = (condition.size == 0) & ~condition.decoration.nan
    (x_lo, x_hi), (y_lo, y_hi) = x[:2], y[:2]
    if compared:
        # A maximum or a minimum takes each argument on one side of the other only.
        a, b = compared
        x_lo = np.maximum(x_lo, a.lo) if x is b else x_lo
        x_hi = np.minimum(x_hi, b.hi) if x is a else x_hi
        y_lo = np.where(b.decoration.nan, y_lo, np.maximum(y_lo, b.lo)) if y is a else y_lo
        y_hi = np.where(a.decoration.nan, y_hi, np.minimum(y_hi, a.hi)) if y is b else y_hi
    lo, hi = np.fmin(x_lo, y_lo), np.fmax(x_hi, y_hi)
    # One point would pass for a constant, and so hide a kink at the end of the cell.
    if compared and (x is b or y is a):
        hi = np.where(lo == hi, np.nextafter(hi, np.inf), hi)
    if compared and (x is a or y is b):
        lo = np.where(lo == hi, np.nextafter(lo, -np.inf), lo)
    either = rough(lo, hi)
    # NaN fails the comparison, so it does not come from a compared x.
    x_nan = x.decoration.nan & all(x is not side for side in compared)
    flags = zip(x.decoration._replace(nan=x_nan), y.decoration, strict=True)
    decoration = Decoration(*((one & ~never) | (other & ~always) for one, other in flags))
    return select(always, x, select(never, y, either))._replace(decoration=decoration)


def take(index: Jet, entries: list[Jet | float]) -> Jet:
    """The entry at a whole index that is clipped to the ends. NaN may select any."""
    top, unknown = len(entries) - 1, index.decoration.nan
    first = np.where(unknown, 0, np.clip(index.lo, 0, top)).astype(int)
    last = np.where(unknown, top, np.clip(index.hi, 0, top)).astype(int)
    varying = {i: entry for i, entry in enumerate(entries) if isinstance(entry, Jet)}
    numbers = np.array([np.nan if isinstance(entry, Jet) else entry for entry in entries])
    signed = np.where(np.isnan(numbers), -np.inf, [-numbers, numbers])
    zero, minus = numbers == 0, np.signbit(numbers)
    flags = np.array([np.isnan(numbers), zero & ~minus, zero & minus])
    flags[:, list(varying)] = False
    reached = range_maximum(np.vstack([signed, flags]).T, first, last).T
    lo, hi, flags = -reached[0], reached[1], reached[2:] > 0
    for i, entry in varying.items():
        used = (first <= i) & (i <= last)
        lo = np.where(used, np.fmin(lo, entry.lo), lo)
        hi = np.where(used, np.fmax(hi, entry.hi), hi)
        flags |= used & np.array(entry.decoration)
    found = rough(np.where(lo > hi, np.nan, lo), np.where(lo > hi, np.nan, hi))
    for i, entry in varying.items():
        found = select((first == i) & (last == i), entry, found)
    return found._replace(decoration=Decoration(*flags))


def fold(wave: Jet, angle: Jet, direction: Jet) -> Jet:
    """A wave that is ±angle + constant wherever its ``direction`` has that sign."""
    rising = jet(wave.lo, wave.hi, angle.series, wave.error, wave.flat)
    falling = jet(wave.lo, wave.hi, angle.series.negated(), wave.error, wave.flat)
    return select(direction.lo > 0, rising, select(direction.hi < 0, falling, wave))


def absolute_value(x: Jet) -> Jet:
    # Across a kink the slope is still bounded, but nothing of a higher order is.
    mid, rad = np.zeros((ORDER + 1, len(x.lo))), np.full((ORDER + 1, len(x.lo)), np.inf)
    slope = x.series.padded(ORDER + 1)
    rad[1] = np.nextafter(np.abs(slope.mid[1]) + slope.rad[1], np.inf)
    kinked = jet(*absolute(x.lo, x.hi), Series(mid, rad), x.error, x.flat)
    return select(x.lo >= 0, x, select(x.hi < 0, negate(x), kinked))
