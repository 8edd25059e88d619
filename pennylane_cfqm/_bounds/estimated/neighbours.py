"""Which wires lie near which, by the strength of the words that join them."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from ..._common.pauli import Word, bits
from ..._common.types import FloatArray


class Neighbours:
    """The words of H, each with the integral of the size of its coefficient."""

    def __init__(self, words: Sequence[Word], strengths: FloatArray) -> None:
        self.words, self.strengths = words, strengths
        self._touching: dict[int, list[int]] = defaultdict(list)
        for index, word in enumerate(words):
            for position in bits(word.support):
                self._touching[position].append(index)

    def outwards(self, core: Collection[int]) -> Iterator[int]:
        """The core, and then all positions that it is coupled to, as a signal would reach them."""
        queue, reached = [(0.0, position) for position in sorted(core)], set()
        while queue:
            distance, position = heapq.heappop(queue)
            if position in reached:
                continue
            reached.add(position)
            yield position
            couplings: dict[int, float] = defaultdict(float)
            for index in self._touching[position]:
                for other in bits(self.words[index].support):
                    couplings[other] += self.strengths[index]
            for other, strength in couplings.items():
                if other not in reached and strength > 0:
                    heapq.heappush(queue, (distance + 1 / strength, other))

    def split(self, positions: Collection[int]) -> tuple[list[int], list[int]]:
        """The indices of the words that lie within the positions, and of those that leave them."""
        outside = ~sum(1 << position for position in positions)
        touching = sorted({index for position in positions for index in self._touching[position]})
        inner = [index for index in touching if not self.words[index].support & outside]
        return inner, [index for index in touching if self.words[index].support & outside]
