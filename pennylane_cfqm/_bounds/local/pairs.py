"""The local sweep for layers of exact pairs, which suits strong couplings and high orders."""

from collections import Counter
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..._circuit.layers.pairs.cells import INNER_NODES, extrapolation, magnification
from ..._circuit.layers.pairs.layout import PairLayout
from ..._common.pauli import Word
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray, IntArray
from ..grouped import MAX_DEGREE, Fits, signed_fits
from ..judge import Parts
from ..majorant import majorant
from ..pairs.judge import PairJudge
from ..pairs.overheads import overheads
from ..setting import Setting
from .bound import LocalBound
from .generators import Generators
from .paths import Path, clock_path

# Clocks that are mirror images to within this are taken as such, at the cost of the difference.
MOST_SKEW = 1e-13


class Flows(NamedTuple):
    """A step as exact propagators of generators, each from u = ``before`` to ``after``."""

    generators: IntArray
    before: FloatArray
    after: FloatArray

    @property
    def mirrored(self) -> "Flows":
        return Flows(self.generators[::-1], -self.after[::-1], -self.before[::-1])

    @property
    def skews(self) -> FloatArray | None:
        """How far each flow is from its mirror image, or None if the step is not symmetric."""
        mirrored = self.mirrored
        skews = np.abs(self.before - mirrored.before) + np.abs(self.after - mirrored.after)
        alike = np.array_equal(self.generators, mirrored.generators)
        return skews if alike and skews.max() < MOST_SKEW else None

    def paths(self) -> tuple[Path, ...]:
        """Cut in the middle of the middle flow, or between the two middle ones."""
        count, symmetric = (len(self.generators) + 1) // 2, self.skews is not None
        first, last = (Flows._make(field[::s][:count].copy() for field in self) for s in (1, -1))
        if len(self.generators) % 2:
            middle = 0 if symmetric else (first.before[-1] + first.after[-1]) / 2
            first.after[-1] = last.before[-1] = middle
        forwards = clock_path(1, first, MAX_DEGREE)
        return (forwards,) if symmetric else (forwards, clock_path(-1, last, MAX_DEGREE))

    def passes(self) -> IntArray:
        """For each generator, the most flows that cover one time."""
        low, high = np.sort([self.before, self.after], axis=0)
        same = self.generators[:, None] == self.generators
        covers = ((low[:, None] >= low) & (low[:, None] < high) & same).sum(axis=1)
        passes = np.zeros(self.generators.max() + 1, dtype=int)
        np.maximum.at(passes, self.generators, covers)
        return passes


def flows_of(layout: PairLayout, frame: bool) -> Flows:
    """In a frame, the one-wire terms alone lead from each layer's last time to the next's first."""
    clocks, groups = layout.clocks, layout.formula.groups
    before, after = clocks.times[clocks.before] - 0.5, clocks.times[clocks.after] - 0.5
    if not frame:
        return Flows(groups, before, after)
    times = np.r_[-0.5, np.column_stack([before, after]).ravel(), 0.5]
    generators = np.full(len(times) - 1, len(layout.groups))
    generators[1::2] = groups
    moving = np.diff(times) != 0
    return Flows(generators[moving], times[:-1][moving], times[1:][moving])


@lru_cache(maxsize=4)
def _generators_of(
    setting: Setting, groups: tuple[tuple[Word, ...], ...], singles: tuple[Word, ...], frame: bool
) -> Generators:
    """Each group with its share of the ``singles``. A frame adds those as a generator."""
    held = [{wire for word in group for wire in word.positions} for group in groups]
    degrees = Counter(wire for wires in held for wire in wires)
    sums = [dict.fromkeys(group, 1.0) for group in groups]
    if frame:
        sums = [terms | dict.fromkeys(singles, 1.0) for terms in [*sums, {}]]
    else:
        for terms, wires in zip(sums, held, strict=True):
            own = [word for word in singles if word.positions[0] in wires]
            terms.update({word: 1 / degrees[word.positions[0]] for word in own})
    return Generators(setting.enclosure, setting.columns, sums)


class SweptPairJudge(PairJudge):
    """For each step, the lesser of the local sweep and the bound that scales the couplings."""

    def __init__(self, setting: Setting, layout: PairLayout) -> None:
        super().__init__(setting, layout)
        # A wire in no pair is solved exactly, and commutes with all the rest.
        lone = set(layout.lone_wires)
        singles = tuple(word for word in layout.singles if word.positions[0] not in lone)
        frame = layout.frame and bool(singles)
        self.flows = flows_of(layout, frame)
        self.generators = _generators_of(setting, layout.groups, singles, frame)

    @cached_property
    def local(self) -> LocalBound:
        return LocalBound(self.generators, self.flows.paths(), self.order)

    def step_errors(self, starts: FloatArray, stops: FloatArray, total: int, quick: bool) -> Parts:
        parts = super().step_errors(starts, stops, total, quick)
        if not self.local.serves(total):
            return parts
        known = np.nan_to_num(np.sum(list(parts.values()), axis=0), nan=np.inf, posinf=np.inf)
        fits = signed_fits(self.enclosure, starts, stops, MAX_DEGREE)
        remainder, rounding = self._fit_costs(fits)
        # Under a fast carrier no polynomial follows H over a step.
        rows = np.flatnonzero(remainder < np.minimum(known, self.ceiling) / 2)
        if not len(rows):
            return parts
        fits = fits.rows(rows)
        swept = self.local(fits, total, quick, self._guide(fits), lambda some: known[rows[some]])
        if swept is None:
            return parts
        for row, kept, dropped in zip(rows, swept.kept, swept.dropped, strict=True):
            if kept + dropped + remainder[row] < known[row]:
                solving = self._solving_costs(starts[row], stops[row], quick)
                found = {
                    "remainder": remainder[row] + solving[0],
                    "rounding": rounding[row] + solving[1],
                    "commutators": kept,
                    "truncation": dropped,
                }
                if sum(found.values()) < known[row]:
                    for name, part in parts.items():
                        part[row] = found.get(name, 0)
        return parts

    def _guide(self, fits: Fits) -> FloatArray:
        """About in proportion to each step's error."""
        shares = self.generators.shares[: len(self.layout.groups)]
        norms = np.abs(self.generators.coefficients(fits)).transpose(2, 0, 1) @ shares.T
        by_wire = norms / self.generators.strings.wires
        return majorant(self.layout.formula, self.order, 0, by_wire, by_wire, 2)

    @cached_property
    def _passes(self) -> FloatArray:
        """For each word: how often, at most, the circuit feels its coefficient at one time."""
        passes = self.flows.passes()
        return passes @ self.generators.shares[: len(passes)]

    def _by_word(self, of_flows: FloatArray) -> FloatArray:
        return of_flows @ self.generators.shares[self.flows.generators]

    def _fit_costs(self, fits: Fits) -> tuple[FloatArray, FloatArray]:
        """For each step: the cost of replacing H by its fit, and of the rounding of the flows."""
        sizes = np.abs(self.generators.coefficients(fits))
        remainders = self.generators.sizes(fits.remainder)
        _, before, after = self.flows
        powers, overshoot = np.arange(len(sizes)), self.layout.clocks.overshoot
        # Outside its step a layer sees an interpolant of H, which misses the fit most at the end.
        travel = np.abs(after - before)
        outside = self._by_word(travel - np.abs(after.clip(-0.5, 0.5) - before.clip(-0.5, 0.5)))
        at_nodes = (INNER_NODES[:, None] / 2) ** powers
        misses = np.abs(
            extrapolation(np.array(1 + overshoot)) @ at_nodes - (0.5 + overshoot) ** powers
        )
        weights = 1 + self._passes + magnification(overshoot) * np.abs(outside)
        remainder = remainders @ weights + misses.ravel() @ (np.abs(outside) @ sizes)
        # Each flow's two ends round, and so do its shares and the powers of its times.
        slips = UNIT_ROUNDOFF * (4 + (MAX_DEGREE + 8) * travel)
        slips += 0 if self.flows.skews is None else self.flows.skews
        return remainder, (0.5 + overshoot) ** powers @ (self._by_word(slips) @ sizes)

    def _solving_costs(self, start: float, stop: float, quick: bool) -> tuple[float, float]:
        """How far one step's gates are from the exact flows: by interpolation, and by rounding."""
        cells = self.layout.cells(np.array([start]), np.array([stop - start]))
        samples = cells.samples(self.setting.drive, self.layout.words)
        found = overheads(self.setting, self.layout, cells, samples, quick)
        return max(self._passes.max(), 1) * found.remainder[0], found.rounding[0]
