"""Splits patches until they fit, and cuts them where the functions jump or have a kink."""

import numpy as np

from ..._common.types import IntArray
from ..fits.enclosure import refusal
from ..fits.numerics import EPS
from .brackets import MIDDLE, brackets
from .patches import Patches, chopped, fitted, judged
from .samples import Samples

# So many samples are always affordable. More are taken only if trials show that they will help.
FIRST_SAMPLES = 4096
# The first samples are then at most 0.8% of the interval apart. Many pieces get fewer nodes each.
_FIRST_PATCHES, _LEAST_NODES, _MOST_NODES = 8, 8, 32
_BISECTION = 60  # samples, at most, to close in on a jump
_NOISE = 1e-5  # A smaller misfit that halving does not lower may be that of single precision.
# Of the trial patches, so many must fit so much better than those that they lie in.
_TRIALS, _SUCCESSES, _GAIN = 8, 3, 30
# The integral of the misfit, in radians, that is worth ``FIRST_SAMPLES``. It grows with their
# square, to 6e-6 for a million.
_WORTHWHILE = 1e-10
_COARSE = (1e-6, 1e-3)  # the excess that the coarser covers allow


class Tree:
    """Patches strictly inside the pieces between corners, and the halves that they were cut into.

    Between two halves may lie a gap: the last bracket about a jump.
    """

    def __init__(self, samples: Samples, most_samples: int) -> None:
        self.samples = samples
        corners = samples.corners
        self.nodes = int(np.clip(FIRST_SAMPLES // (2 * len(corners)), _LEAST_NODES, _MOST_NODES))
        self.patches = self._first_patches()
        self.roots = np.arange(len(self.patches.starts))
        self.halves = np.full(len(self.roots), -1)  # the first of each patch's two
        self.is_stalled = np.zeros(len(self.roots), bool)

        self._refine(max(FIRST_SAMPLES, samples.count + FIRST_SAMPLES // 2), _NOISE)
        if (noise := self._noise_if_resolved(most_samples)) is not None:
            self.is_stalled[:] = False
            self._refine(most_samples, noise, thrifty=True)

    def covers(self) -> list[Patches]:
        """The finest rising patches that cover the interval, and then some coarser ones.

        Long steps do better with a coarse fit, which takes many mild kinks for a small misfit.
        """
        found = [self._cover(-1)]
        self._check_bounded(found[0])
        for cover in map(self._cover, _COARSE):
            if len(cover.starts) < 0.8 * len(found[-1].starts):
                found.append(cover)
        return found

    def _cover(self, tolerance: float) -> Patches:
        parts, pending = [], self.roots
        while len(pending):
            # Samples that were taken since may have changed the verdict, though hardly improved it.
            stays = (self.patches.excess[pending] <= tolerance) | (self.halves[pending] < 0)
            patches = judged(self.samples, self.patches.chosen(pending[stays]))
            kept = (patches.excess <= tolerance) | (self.halves[pending[stays]] < 0)
            parts.append(patches.chosen(kept))
            halves = self.halves[np.r_[pending[~stays], pending[stays][~kept]]]
            pending = np.r_[halves, halves + 1]
        cover = Patches.joined(parts)
        return chopped(cover.chosen(np.argsort(cover.starts)), self.samples.size)

    def _check_bounded(self, cover: Patches) -> None:
        """Refuse values that tower over the rest in a spike that splitting does not resolve."""
        shares = cover.widths / self.samples.span
        spikes, wide = cover.chosen((cover.excess > 1e-3) & (shares < 1e-8)), shares > 1e-3
        usual = np.abs(cover.series[wide, 0]).max(axis=0, initial=0)
        owners, _, values = self.samples.within(spikes.starts, spikes.stops)
        towering = owners[((np.abs(values) > 1e4 * usual) & (usual > 0)).any(axis=1)]
        if len(towering):
            raise refusal("unbounded", spikes.starts[towering[0]])

    def _first_patches(self) -> Patches:
        corners = self.samples.corners
        starts, stops, lengths = corners[:-1], corners[1:], np.diff(corners)
        parts = np.ceil(lengths / self.samples.span * _FIRST_PATCHES * (1 - 1e-9)).astype(int)
        cuts = np.zeros(0)
        for piece in np.flatnonzero(parts > 1):
            # Uneven cuts miss the round times at which formulas switch or are undefined.
            places = np.arange(1, parts[piece])
            shares = (places + 0.1 * np.sin(places)) / parts[piece]
            cuts = np.r_[cuts, starts[piece] + lengths[piece] * shares]
        insets = np.maximum(1e-7 * lengths, 64 * EPS * np.maximum(-starts, stops))
        roomy = 8 * insets < lengths
        self.samples.take(np.r_[(starts + insets)[roomy], cuts, (stops - insets)[roomy]])
        edges = np.union1d(corners, cuts)
        return fitted(self.samples, edges[:-1], edges[1:], self.nodes)

    def _unresolved(self) -> IntArray:
        patches = self.patches
        is_wide = patches.widths >= 2**12 * self.samples.resolution(patches.starts, patches.stops)
        return np.flatnonzero((self.halves < 0) & (patches.excess > 0) & is_wide)

    def _is_worthwhile(self, poor: IntArray, samples: float) -> bool:
        doubt = self.patches.widths[poor] @ self.patches.misfit[poor].sum(axis=1)
        return doubt > _WORTHWHILE * (samples / FIRST_SAMPLES) ** 2

    def _refine(self, most_samples: int, noise: float, thrifty: bool = False) -> None:
        """Split the worst patches until all fit or the samples run out."""
        while (affordable := (most_samples - self.samples.count) // self._cost) > 0:
            poor = self._unresolved()
            poor = poor[~self.is_stalled[poor]]
            if not len(poor) or (thrifty and not self._is_worthwhile(poor, len(poor) * self._cost)):
                return
            areas = (self.patches.excess * self.patches.widths)[poor]
            worst = np.argsort(-areas, kind="stable")[: (affordable + 1) // 2]
            self._split(poor[worst[areas[worst] >= 1e-3 * areas.max()]], noise)

    @property
    def _cost(self) -> int:
        return 2 * self.nodes + _BISECTION

    def _split(self, which: IntArray, noise: float) -> None:
        """Cut at a tight bracket about a jump or a kink, if there is one, or else in the middle."""
        samples, parents = self.samples, self.patches.chosen(which)
        starts, stops = parents.starts, parents.stops
        columns = np.argmax(parents.misfit / np.where(samples.size > 0, samples.size, np.inf), 1)
        cuts = brackets(samples, starts, stops, columns)
        room = np.minimum(cuts[0] - starts, stops - cuts[1])
        missed = ~(room > 2**8 * samples.resolution(starts, stops))
        if missed.any():
            cuts[:, missed] = (starts + MIDDLE * parents.widths)[missed]
            samples.take(cuts[0, missed])
        ends = np.c_[starts, cuts[1]].ravel(), np.c_[cuts[0], stops].ravel()
        halves = fitted(samples, *ends, self.nodes)
        is_noise = halves.excess.reshape(-1, 2).min(axis=1) > parents.excess / 2
        is_noise &= parents.excess <= noise
        self.halves[which] = len(self.halves) + 2 * np.arange(len(which))
        self.halves = np.r_[self.halves, np.full(2 * len(which), -1)]
        self.is_stalled = np.r_[self.is_stalled, is_noise.repeat(2)]
        self.patches = Patches.joined([self.patches, halves])

    def _could_pay(self, poor: IntArray, samples: float, most_samples: int) -> bool:
        has_room = max(samples, self.samples.count + FIRST_SAMPLES) <= most_samples
        return has_room and self._is_worthwhile(poor, samples)

    def _noise_if_resolved(self, most_samples: int) -> float | None:
        """Try ever narrower patches within the poor ones, while so many would be worth their cost.

        If they fit far better, this is the excess below which a misfit may be noise.
        """
        poor = self._unresolved()
        patches = self.patches.chosen(poor)
        areas = np.cumsum(patches.excess * patches.widths)
        count, found = 2 * max(len(poor), 1), None
        while self._could_pay(poor, count * self._cost / 2, most_samples):
            places = (np.arange(_TRIALS) + MIDDLE) / _TRIALS * areas[-1]
            hosts = np.searchsorted(areas, places)
            widths = np.minimum(patches.widths.sum() / count, patches.widths[hosts] / 4)
            shares = (areas[hosts] - places) / (patches.excess * patches.widths)[hosts]
            starts = patches.starts[hosts] + (patches.widths[hosts] - widths) * shares
            excess = fitted(self.samples, starts, starts + widths, self.nodes).excess
            if np.sum(_GAIN * excess < patches.excess[hosts]) >= _SUCCESSES:
                found = min(_GAIN * np.sort(excess)[_SUCCESSES - 1], _NOISE)
                if not found:
                    break
            count *= 4
        return found
