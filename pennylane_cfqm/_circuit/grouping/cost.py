"""An estimate of the gates that a partition needs to reach some error, up to a factor."""

import numpy as np

from ..._common.pauli import conflicts
from .graph import Graph, members, scramble
from .partitions import Partition
from .sizes import LAYER_SIZES

# The error is estimated on the first words of the graph, which form a patch of the system.
MAX_PATCH = 256
MAX_TRIPLES = 400_000
# Steps grow as the p-th root of the error constant. This power of the third-order constant ranks
# groupings best for orders 4 to 6, and anything from 0.2 to 0.4 does nearly as well.
POWER = 0.3
# Terms that cancel for the assumed coefficients do not cancel fully for the real ones.
UNCANCELLED = 0.02
# The first group merges with the next sweep's in all but the last of about a hundred sweeps.
FIRST_SAVING = 0.99


class Cost:
    """The gates of one sweep, times a power of the Pauli 1-norm of a Strang step's error.

    That error is a sum of [a, [b, c]] over words, with b in an earlier group than c. Up to a
    commutator with H, which does not build up over the steps, each has the factor +1, 0 or −1 as
    the group of a is after, the same as or before that of b. The triples are listed once, since
    only these factors depend on the partition. ``field`` names the gates, as ``Resources`` does.
    """

    def __init__(self, graph: Graph, weights: np.ndarray, field: str = "rotations") -> None:
        self._graph, self._field = graph, field
        self._sizes: dict[int, float] = {}
        self._known: dict[Partition, tuple[int, float, int]] = {}
        # Words with a frame sort last, and their products are not Pauli words.
        size = min(len(graph) - graph.framed.bit_count(), MAX_PATCH)
        wires = np.unique([wire for support in graph.supports[:size] for wire in support])
        x, z = np.zeros((2, size, len(wires)), np.float32)
        for matrix, rows in ((x, graph.xs[:size]), (z, graph.zs[:size])):
            columns = np.searchsorted(wires, [wire for row in rows for wire in row])
            matrix[np.repeat(np.arange(size), [len(row) for row in rows]), columns] = 1
        a, self._pair, self._b, self._c = _triples(conflicts(graph.words[:size]).toarray())
        b, c = self._b[self._pair], self._c[self._pair]

        # A word is i^y X^x Z^z. A product's name is the XOR of the names of its factors.
        keys = scramble(np.arange(2 * len(wires), dtype=np.uint64))
        names = np.bitwise_xor.reduce(np.hstack([x, z]).astype(bool) * keys, axis=1)
        self._product = np.unique(names[a] ^ names[b] ^ names[c], return_inverse=True)[1]
        crossings = (z @ x.T).astype(np.int32)
        y = crossings.diagonal()
        flips = (y[a] + y[b] + y[c]) // 2 + crossings[a, b] + crossings[a, c] + crossings[b, c]
        self._terms = (1 - 2 * (flips & 1)) * weights[a] * weights[b] * weights[c]
        self._floor = UNCANCELLED * np.abs(self._terms).sum() or 1.0
        self._a, self._bytes = a, size // 8 + 1

    def __call__(self, partition: Partition) -> tuple[int, float, int]:
        """A sort key. A Fourier transform costs more than any choice of rotations can save."""
        if partition not in self._known:
            cost = self.sweep(partition) * (self.error(partition) / self._floor + 1) ** POWER
            # Rounding lets equal costs tie, whatever the order of the sums.
            self._known[partition] = (
                self.transforms(partition),
                float(f"{cost:.6e}"),
                len(partition),
            )
        return self._known[partition]

    def transforms(self, partition: Partition) -> int:
        """Changes of frame in a sweep there and back."""
        frames = self._graph.frames.values()
        layers = (*partition, *partition[1:-1])
        return sum(bool(frame & group) for frame in frames for group in layers)

    def layer(self, group: int) -> float:
        """The gates of one layer of a group."""
        if self._field == "rotations":
            return group.bit_count()
        if group not in self._sizes:
            supports = [self._graph.supports[i] for i in members(group)]
            self._sizes[group] = LAYER_SIZES[self._field](supports)
        return self._sizes[group]

    def sweep(self, partition: Partition) -> float:
        """The gates of a sweep there and back. The outer groups occur once."""
        sizes = list(map(self.layer, partition))
        return 2 * sum(sizes) - FIRST_SAVING * sizes[0] - sizes[-1]

    def error(self, partition: Partition) -> float:
        patch = (1 << 8 * self._bytes) - 1
        packed = b"".join((group & patch).to_bytes(self._bytes, "little") for group in partition)
        flags = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
        group = flags.reshape(len(partition), -1).argmax(axis=0)
        b, c = group[self._b], group[self._c]
        earlier, swapped = np.minimum(b, c)[self._pair], np.sign(c - b)[self._pair]
        factors = swapped * np.sign(group[self._a] - earlier)
        return float(np.abs(np.bincount(self._product, factors * self._terms)).sum())


def _triples(anticommute: np.ndarray) -> tuple[np.ndarray, ...]:
    """(a, pair, b, c) with [a, [b[pair], c[pair]]] ≠ 0, on a patch that is within the budget."""
    while True:
        b, c = np.nonzero(np.triu(anticommute))
        nested = anticommute[b] ^ anticommute[c]
        if np.count_nonzero(nested) <= MAX_TRIPLES:
            pair, a = np.divmod(np.flatnonzero(nested), len(anticommute))
            return a, pair, b, c
        anticommute = anticommute[: len(anticommute) * 7 // 8, : len(anticommute) * 7 // 8]


def assumed_weights(graph: Graph) -> np.ndarray:
    """Magnitudes to assume when none are known: terms that flip more wires are usually weaker."""
    return np.array([1.0 if len(xs) <= 2 else 0.2 for xs in graph.xs])
