"""The default judge on few wires: steps are simulated where that beats the a priori bound."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._circuit.layout import Layout
from ..._common.types import FloatArray
from ..judge import Errors, Parts, StepJudge
from ..setting import Setting
from .probes import all_states, width_of
from .stepwise import SimulatedSteps

# On fewer wires, the a priori bound for words is all but exact.
FEWEST_WIRES_FOR_WORDS = 4
# Larger problems are not even looked at for symmetries.
MAX_WIRES = 12
# The a priori bounds for words are quick and good, so less is spent on beating them. All times here
# are computed from sizes, so that no result depends on the clock.
# The amplitudes of a propagator: 2¹⁸ is any H on 9 wires, and 2¹⁵ one on 8 that keeps a parity.
MAX_ENTRIES = {"words": 2**15, "pairs": 2**18, "frame": 2**18}
# The longest that the reference may take.
REFERENCE_SECONDS = {"words": 2.0, "pairs": 30.0, "frame": 30.0}
# A grid that takes less than this is simulated without asking whether it pays.
FREE_SECONDS = {"words": 0.25, "pairs": 5.0, "frame": 5.0}
# A grid that takes more than this is never simulated.
MAX_SECONDS = 15.0
# In between, a sample of steps must lower the bound by this factor, which saves 5% of the gates
# at order 6.
WORTH = 1.35
SAMPLES = 4
# Where the allowances are more than this share of the bound, the a priori one may well be lower.
FLOOR_SHARE = 0.1
# The same for the final bound on words, which must not rise above that of a stored plan.
FLOOR_SHARE_OF_WORDS = 1e-3
# A quick a priori result can be this many times the full one. Past that, none is computed.
QUICK_DOUBT = 1.5


def tightened(setting: Setting, layout: Layout, a_priori: Callable[[], StepJudge]) -> StepJudge:
    """The a priori judge, helped by simulation if the problem is small enough."""
    wires, layers = width_of(setting.columns), layout.layers
    if layers == "words":
        # A hamiltonian that is not traced would be called at every node of every trial.
        traced = setting.enclosure.certified
        if wires < FEWEST_WIRES_FOR_WORDS or len(layout.groups) < 2 or not traced:
            return a_priori()
    if wires > MAX_WIRES or (probe := all_states(setting.columns)).entries > MAX_ENTRIES[layers]:
        return a_priori()
    simulated = SimulatedSteps.within(REFERENCE_SECONDS[layers], setting, layout, probe)
    return a_priori() if simulated is None else TighterJudge(simulated, a_priori)


class TighterJudge(StepJudge):
    """Takes the lower of two valid bounds. The a priori judge is made when it is first needed."""

    def __init__(self, simulated: SimulatedSteps, a_priori: Callable[[], StepJudge]) -> None:
        super().__init__(simulated.enclosure, simulated.corners, simulated.order)
        self.simulated, self._make = simulated, a_priori
        self.rounding_grows = simulated.layout.layers != "words"
        self.is_slow = simulated.is_slow

    @cached_property
    def a_priori(self) -> StepJudge:
        return self._make()

    @property
    def most_steps(self) -> int:
        return max(self.a_priori.most_steps, int(MAX_SECONDS / self.simulated.step_seconds))

    def step_errors(self, starts: FloatArray, stops: FloatArray, total: int, quick: bool) -> Parts:
        return self.single(starts, stops, total, quick).parts

    def errors(self, steps: int | FloatArray, quick: bool = False) -> Errors:
        count = steps if isinstance(steps, int) else len(steps) - 1
        if count * self.simulated.step_seconds > MAX_SECONDS:
            return self.a_priori.errors(steps, quick)
        edges = self.equal_edges(steps) if isinstance(steps, int) else steps
        return self.single(edges[:-1], edges[1:], count, quick)

    def single(self, starts: FloatArray, stops: FloatArray, total: int, quick: bool) -> Errors:
        layers, seconds = self.simulated.layout.layers, total * self.simulated.step_seconds
        known = None
        if seconds > FREE_SECONDS[layers]:
            known = self.a_priori.single(starts, stops, total, quick=True)
            if seconds > MAX_SECONDS or not self._pays(known, starts, stops, total):
                return known if quick else self.a_priori.single(starts, stops, total, quick)
        found = self.simulated.single(starts, stops, total, quick)
        # No bound is below the true errors of the steps, so only the allowances can be saved.
        share = FLOOR_SHARE_OF_WORDS if layers == "words" and not quick else FLOOR_SHARE
        if found.parts["commutators"].sum() >= (1 - share) * found.total:
            return found
        if known is None:
            known = self.a_priori.single(starts, stops, total, quick=True)
        if known.total > QUICK_DOUBT * found.total:
            return found
        if not quick:
            known = self.a_priori.single(starts, stops, total, quick=False)
        return found if found.total < known.total else known

    def _pays(self, known: Errors, starts: FloatArray, stops: FloatArray, total: int) -> bool:
        """Whether simulation gains enough on the steps that make up the a priori bound."""
        shares = np.cumsum(known.rows)
        rows = np.unique(np.searchsorted(shares, shares[-1] * (np.arange(SAMPLES) + 0.5) / SAMPLES))
        sample = self.simulated.single(starts[rows], stops[rows], total, quick=False)
        return bool(WORTH * sample.total < known.rows[rows].sum())
