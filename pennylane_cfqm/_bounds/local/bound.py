"""How large a sweep to make, and of how many steps.

Any choice gives a valid bound, so everything here may rest on estimates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._common.types import FloatArray, IntArray
from ..grouped import Fits
from .generators import Generators
from .paths import Path
from .sweep import LINK_WORK, Sweep, Swept

# The fits have degree 15 at most, and longer series add little to them.
MAX_GRADES = 20
# Work is counted as in ``Sweep.work``, for all the steps together and by the wire, so that a longer
# chain gets the same sweep. Small systems count as this many wires.
FEWEST_WIRES = 32
# A larger sweep must save this share of the gates, and 1% more for each so much work, which is half
# a second on 128 wires.
LEAST_GAIN, WORK_PER_PERCENT = 0.003, 2e6
# Past this work, which is 25 s on 128 wires or fewer, only a share of the steps is swept. So the
# bound rises gradually towards that of the other ways, which take over when little is left.
MOST_WORK, BUDGET_WIRES, LEAST_SHARE = 1.2e8, 128, 0.2
# The work up to the leading grade counts less. Without it a plan is dearer by a large factor, and
# a jump where the price tips the balance would be felt.
FIRST_DISCOUNT = 0.25
# On more steps than this, the other ways are worth preparing just to see if they come close.
MANY_STEPS = 500
# A search makes about so many trials of one step, however few steps the circuit has.
FEWEST_STEPS = 20
# A sweep of one step with less work than this takes no longer than its calls of NumPy.
SMALL_WORK = 15e6
SAMPLES = 4
# The share of the cut terms that one more grade leaves is taken to be at most this.
SLOWEST_DECAY = 0.7
# That share changes from grade to grade, so no more of them than this are added without a trial.
FORESIGHT = 2
# About the share of the lost terms that one more shell leaves, on the steps of a plan.
SHELL_DECAY = 0.05


class Local(NamedTuple):
    """For each step, infinite if it was not swept. If ``final``, no other way is worth trying."""

    kept: FloatArray
    dropped: FloatArray
    final: bool


class Size(NamedTuple):
    shells: int
    grades: int


class LocalBound:
    """Sweeps for one formula on one set of generators."""

    def __init__(self, generators: Generators, paths: tuple[Path, ...], order: int) -> None:
        self.generators, self.paths, self.order = generators, paths, order
        self._trials: dict[Size, Sweep] = {}
        wires = generators.strings.wires
        self._most = MOST_WORK * max(wires, BUDGET_WIRES) / max(wires, FEWEST_WIRES)

    def serves(self, total: int) -> bool:
        """Whether the smallest sweep is within reach, for a circuit of ``total`` steps."""
        smallest = Size(2, self.order + 1)
        return self._reach(2) and self._price(smallest, total) * LEAST_SHARE <= self._most

    def __call__(
        self,
        fits: Fits,
        total: int,
        quick: bool,
        guide: FloatArray,
        rival: Callable[[IntArray], FloatArray],
    ) -> Local | None:
        """The bound on these steps, or None if a sweep does not pay.

        Args:
            total: The steps of the whole circuit.
            quick: Estimate from a few steps on a patch.
            guide: For each step, about in proportion to its error.
            rival: The bound without a sweep, on the steps with these indices.
        """
        if not self.serves(total):
            return None
        size = self._first_size(total)
        # Samples show how large the sweep has to be. They are spread as a fitted grid would be.
        shares = np.cumsum(np.fmin(guide, 2) ** (1 / (self.order + 1)))
        count = int(min(SAMPLES, 1 + 2 * SMALL_WORK / self._trial(size).work))
        rows = np.unique(np.searchsorted(shares, shares[-1] * (np.arange(count) + 0.5) / count))
        size, sample = self._grown(size, fits.rows(rows), total)
        kept, dropped = self._scale(size) * np.array([sample.kept, sample.dropped])

        price = self._price(size, total)
        share = min(self._most / price, 1)
        converged = dropped.sum() <= kept.sum()
        if share < LEAST_SHARE:
            return None
        if not converged or total > MANY_STEPS:
            without = np.fmin(rival(rows), 2).sum()
            if not self._pays(without, (kept + dropped).sum(), FIRST_DISCOUNT * share * price):
                return None
        swept = slice(math.ceil(share * len(guide)))
        result = np.full((2, len(guide)), np.inf)
        if quick:
            ratios = np.nan_to_num(np.array([kept, dropped]) / guide[rows])
            everywhere = np.array([np.interp(range(len(guide)), rows, r) for r in ratios]) * guide
            result[:, swept] = everywhere[:, swept]
        else:
            found = Sweep(self.generators, self.paths, *size)(fits.rows(swept))
            result[:, swept] = found.kept, found.dropped
        kept, dropped = result
        return Local(kept, dropped, bool(dropped.sum() <= kept.sum() < np.inf))

    def _first_size(self, total: int) -> Size:
        """The leading grade, and as much more as costs next to nothing."""
        size = Size(2, self.order + 1)
        while size.shells < self.order + 3:
            larger = Size(size.shells + 1, max(size.grades, size.shells + 1))
            if not self.generators.patch.strings.reach(larger.shells):
                break
            if self._trial(larger).work > SMALL_WORK or not self._reach(larger.shells):
                break
            if self._price(larger, total) > WORK_PER_PERCENT:
                break
            size = larger
        return size

    def _grown(self, size: Size, fits: Fits, total: int) -> tuple[Size, Swept]:
        """Enlarge the sweep while that pays. Returns its size, and about what it gives."""
        sample = self._trial(size)(fits)
        # No series converges on a step that is as good as lost.
        while sample.dropped.min() < 1:
            larger, expected = size, sample
            while step := self._next(larger, expected, total):
                larger, expected = step
            if larger == size:
                break
            trusted = size.shells == size.grades and _decay(sample) < SLOWEST_DECAY
            if trusted and larger.shells == larger.grades <= size.grades + FORESIGHT:
                return larger, expected
            found = self._trial(larger)(fits)
            if not found.whole < sample.whole:
                break
            size, sample = larger, found
        return size, sample

    def _next(self, size: Size, sample: Swept, total: int) -> tuple[Size, Swept] | None:
        """One more shell or grade, if either pays, and what to expect of it."""
        shells, grades = size
        decay = _decay(sample)
        longer = sample._replace(cut=sample.cut * decay, cut_sooner=sample.cut_sooner * decay)
        wider = sample._replace(lost=sample.lost * SHELL_DECAY)
        options = [(Size(shells + 1, grades), wider)] if shells < grades else []
        if grades < MAX_GRADES:
            options.append((Size(shells + (shells == grades), grades + 1), longer))
        for larger, expected in sorted(options, key=lambda option: option[1].whole):
            if not self._pays(sample.whole, expected.whole, 0):
                break
            if self.generators.patch.strings.reach(larger.shells):
                # Finding a shell of the whole takes time, so the price is from the patch's growth.
                growth = self._trial(larger).work / self._trial(size).work - 1
                price = growth * self._price(size, total)
                # Only the leading grade is worth more than sweeping all the steps.
                if size.shells <= self.order and larger.grades == grades:
                    price *= FIRST_DISCOUNT
                elif price + self._price(size, total) > self._most:
                    continue
                if self._pays(sample.whole, expected.whole, price) and self._reach(larger.shells):
                    return larger, expected
        return None

    def _pays(self, before: float, after: float, price: float) -> bool:
        """Steps go as the bound to the power 1/order."""
        gain = LEAST_GAIN + 0.01 * price / WORK_PER_PERCENT
        return bool(before > after * np.exp(self.order * gain))

    def _reach(self, shells: int) -> bool:
        whole = self.generators
        return whole.strings.reach(shells) and whole.patch.strings.reach(shells)

    def _trial(self, size: Size) -> Sweep:
        if size not in self._trials:
            self._trials[size] = Sweep(self.generators.patch, self.paths, *size)
        return self._trials[size]

    def _price(self, size: Size, total: int) -> float:
        whole, patch = self.generators.strings, self.generators.patch.strings
        patches = whole.ends[size.shells] / patch.ends[size.shells]
        work = self._trial(size).work * patches
        # The last shell of the whole may have no links where that of the patch has.
        work += LINK_WORK * (whole.links(size.shells) - patches * patch.links(size.shells))
        return work * max(total, FEWEST_STEPS) / max(whole.wires, FEWEST_WIRES)

    def _scale(self, size: Size) -> float:
        """The error of the whole over that of the patch: as the weight of the leading brackets."""
        whole, patch = self.generators.strings, self.generators.patch.strings
        for shell in reversed(range(min(size.shells, self.order + 1))):
            if weight := patch.shells[shell].weights.sum():
                return whole.shells[shell].weights.sum() / weight
        return 1.0


def _decay(sample: Swept) -> float:
    return float(np.fmin(np.sqrt(sample.cut.sum() / sample.cut_sooner.sum()), SLOWEST_DECAY))
