"""What the error is of, where it is not the whole propagator: one state, or its observables."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from .._common.types import ObservablesLike, StateLike
from .observables import Observable, checked_observables, expanded
from .state import Cluster, clusters_of, read_state


@dataclass(frozen=True, eq=False)
class Target:
    """The initial state as a product of clusters, and the observables, which may be none.

    ``wires`` are those of H, by position. A wire in no cluster starts in |0⟩.
    """

    wires: tuple[Hashable, ...]
    clusters: Mapping[Hashable, Cluster]
    observables: tuple[Observable, ...]

    @property
    def scale(self) -> float:
        """The error is at most this times the spectral-norm error of the circuit."""
        if not self.observables:
            return 1.0
        largest = max(sum(product.norm for product in each) for each in self.observables)
        # Multiples of the identity have no error, and any scale serves.
        return 2 * largest or 1.0

    def clusters_on(self, wires: Iterable[Hashable]) -> list[Cluster]:
        """The clusters that hold these wires, each once."""
        found = (self.clusters.get(wire) or Cluster((wire,), ()) for wire in dict.fromkeys(wires))
        return list(dict.fromkeys(found))


def read_target(
    state: StateLike | None, observables: ObservablesLike | None, wires: Sequence[Hashable]
) -> Target | None:
    """Check ``state`` and ``observables``, for a hamiltonian on ``wires``."""
    if state is None:
        if observables is not None:
            raise ValueError(
                "observables needs state, which prepares the initial state. For |0…0⟩ pass "
                "state=[]."
            )
        return None
    measured = () if observables is None else map(expanded, checked_observables(observables))
    return Target(tuple(wires), clusters_of(read_state(state)), tuple(measured))
