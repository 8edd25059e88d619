"""The judges that run the whole circuit, and so see every cancellation between its steps."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .._circuit.layout import Layout
from .._common.error_bound import ErrorBound
from .._common.types import FloatArray
from .common import MARGIN
from .judge import Judge
from .setting import Setting

# No one simulation may take longer than about this, or have more steps.
MAX_SECONDS = 3600.0
MAX_STEPS = 10_000_000

Parts = dict[str, float]


class Simulator(ABC):
    """What the judges of all layouts of one problem share, such as the exact result.

    The error is at most ``scale`` times that of the propagator, and never above ``ceiling``.
    """

    # Whether ``repeated`` may be called.
    repeats_cheaply = False

    def __init__(self, setting: Setting, certified: bool, scale: float, ceiling: float) -> None:
        self.setting, self.certified, self.scale, self.ceiling = setting, certified, scale, ceiling

    def judge(self, layout: Layout) -> "WholeJudge":
        return WholeJudge(self, self.setting.fitted(layout))

    @abstractmethod
    def parts(self, layout: Layout, edges: FloatArray, quick: bool) -> Parts:
        """The parts of the circuit's error."""

    @abstractmethod
    def allowances(self, layout: Layout, steps: int) -> float:
        """About what the parts add up to for a circuit without error."""

    @abstractmethod
    def step_seconds(self, layout: Layout, quick: bool) -> float:
        """About what each step adds to the time of ``parts``. It is computed from sizes."""

    def repeated(
        self, layout: Layout, edges: FloatArray, repeats: int, tail: FloatArray | None, quick: bool
    ) -> Parts:
        """``parts`` for the circuit that many times over, and then the steps of ``tail``."""
        raise NotImplementedError


class WholeJudge(Judge):
    """Its bound need not fall with every further step, since the errors of steps can cancel."""

    def __init__(self, simulator: Simulator, layout: Layout) -> None:
        setting = simulator.setting
        super().__init__(setting.enclosure, np.array(setting.corners), layout.scheme.order)
        self.simulator, self.layout, self.ceiling = simulator, layout, simulator.ceiling

    @cached_property
    def step_seconds(self) -> float:
        return self.simulator.step_seconds(self.layout, quick=False)

    @cached_property
    def quick_seconds(self) -> float:
        return self.simulator.step_seconds(self.layout, quick=True)

    @property
    def most_steps(self) -> int:
        return min(super().most_steps, MAX_STEPS, max(int(MAX_SECONDS / self.step_seconds), 1))

    def floor(self, steps: int) -> float:
        """About the least that the bound can be with so many steps. No circuit is simulated."""
        return self.simulator.allowances(self.layout, steps)

    def bound(self, steps: int | FloatArray, quick: bool = False) -> ErrorBound:
        return self._result(self.simulator.parts(self.layout, self._edges(steps), quick))

    def repeated(
        self,
        steps: int | FloatArray,
        repeats: int,
        tail: FloatArray | None = None,
        quick: bool = False,
    ) -> ErrorBound:
        """The bound if the circuit and the evolution are both repeated, and then begun once more.

        ``tail`` has the edges of that last part, from the start to some time before the stop.
        """
        edges = self._edges(steps)
        return self._result(self.simulator.repeated(self.layout, edges, repeats, tail, quick))

    def _edges(self, steps: int | FloatArray) -> FloatArray:
        count = steps if isinstance(steps, int) else len(steps) - 1
        if count > self.most_steps:
            raise ValueError(
                f"steps={count:,} is more than the {self.most_steps:,} that method='simulation' "
                "runs on this problem. Use method='commutator', which takes any number."
            )
        return self.equal_edges(steps) if isinstance(steps, int) else np.asarray(steps, dtype=float)

    def _result(self, parts: Parts) -> ErrorBound:
        """With the margin for rounding, and scaled down to the ceiling. A NaN counts as that."""
        most = self.ceiling * MARGIN
        parts = {
            name: part * MARGIN if part < self.ceiling else most for name, part in parts.items()
        }
        share = most / max(sum(parts.values()), most)
        return ErrorBound({k: share * part for k, part in parts.items()}, self.simulator.certified)
