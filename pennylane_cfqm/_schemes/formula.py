"""The step formula, to which every scheme lowers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class StepFormula:
    """One step as a sequence of layers, in the order in which they are applied.

    Layer l is exp(−ih Σ_k weights[l, k] H_g(t_mid + h·nodes[k])), with g = groups[l].
    Neighbouring layers belong to different groups.
    """

    nodes: np.ndarray
    groups: np.ndarray
    weights: np.ndarray

    @classmethod
    def merged(cls, nodes: np.ndarray, groups: np.ndarray, weights: np.ndarray) -> "StepFormula":
        """Build a formula from any layers, adding up neighbours of one group."""
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        return cls(nodes, groups[starts], np.add.reduceat(weights, starts))

    def moments(self, count: int) -> np.ndarray:
        """Entry [l, j] is the weight that layer l gives to the Taylor coefficient of degree j."""
        return self.weights @ self.nodes[:, None] ** np.arange(count)

    @property
    def travel(self) -> np.ndarray:
        """For each group, the sum of the sizes of the weights that one step gives it."""
        return np.bincount(self.groups, np.abs(self.weights).sum(axis=1))

    @property
    def wraps(self) -> bool:
        """Whether the last layer of a step merges with the first of the next."""
        return bool(self.groups[0] == self.groups[-1])

    @cached_property
    def symmetric(self) -> bool:
        """Whether a step backwards undoes a step forwards."""
        return np.array_equal(self.groups, self.groups[::-1]) and bool(
            np.abs(self.weights - self.weights[::-1, ::-1]).max() < 1e-13
        )


def suzuki_weights(order: int) -> np.ndarray:
    """Lengths of the Strang steps in Suzuki's five-fold recursion."""
    weights: np.ndarray = np.ones(1)
    for below in range(2, order, 2):
        outer = 1 / (4 - 4 ** (1 / (below + 1)))
        weights = np.kron([outer, outer, 1 - 4 * outer, outer, outer], weights)
    return weights


def sweeps(weights: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Groups and weights of the layers that pass forwards, backwards, … through the groups.

    ``weights`` has one entry, or one row, for each pass.
    """
    there_and_back = np.r_[np.arange(groups), np.arange(groups)[::-1]]
    return np.resize(there_and_back, len(weights) * groups), np.repeat(weights, groups, axis=0)


def strang_passes(weights: np.ndarray) -> np.ndarray:
    """The two passes of each Strang step."""
    return np.repeat(weights / 2, 2, axis=0)
