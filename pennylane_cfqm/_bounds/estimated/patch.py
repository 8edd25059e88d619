"""One patch: the words of H on some wires about an observable, simulated without the rest.

The rest of the system acts through the words that leave the patch. In its place, a second copy of
the state has its rim turned by about as much as those words could turn it. Where the observable
cannot tell the two copies apart, it does not depend on what was left out.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..._circuit.layers.pairs.layout import PairLayout
from ..._circuit.layers.words import WordLayout
from ..._circuit.layout import Drive, Layout
from ..._common.pauli import Word, bits
from ..._common.types import ComplexArray, FloatArray
from ..._reading.observables import Factor, Observable
from ..._reading.target import Target
from ..simulated import circuit
from ..simulated.cells import Cells
from ..simulated.reference import Reference
from ..simulated.states import OneState
from .neighbours import Neighbours

# The kick is exp(−iθ·AXIS). About this axis, the largest θ takes the eigenstates of X, Y and Z
# into one another, and no common state is left alone.
AXIS = np.array([[0.6, 0.48 - 0.64j], [0.48 + 0.64j, -0.6]])
LARGEST_KICK = np.pi / 3
# What the series of the reference may miss.
TOLERANCE = 1e-10


class Outcome(NamedTuple):
    """The values ``[copy, term]`` after some ``share`` of the evolution, counted in cells."""

    values: FloatArray
    share: float


class Patch:
    """``positions`` are among those of H, and ``terms`` are parts of the observables."""

    def __init__(
        self,
        target: Target,
        neighbours: Neighbours,
        positions: Sequence[int],
        terms: Sequence[Observable],
    ) -> None:
        self.places = {position: place for place, position in enumerate(sorted(positions))}
        self.inner, self.leaving = neighbours.split(positions)
        self.words = [neighbours.words[index] for index in self.inner]
        self.probe = OneState(target, [target.wires[p] for p in self.places], terms)
        self.norms = np.array([sum(product.norm for product in term) for term in terms])
        self.kicks = np.zeros(len(self.places))
        for index in self.leaving:
            rim = [
                self.places[p] for p in bits(neighbours.words[index].support) if p in self.places
            ]
            self.kicks[rim] += neighbours.strengths[index]
        self.kicks = self.kicks.clip(max=LARGEST_KICK)

    @property
    def columns(self) -> ComplexArray:
        """The state, and beside it the kicked one."""
        plain, labels = self.probe.columns, self.probe.labels
        kicks = [
            Factor((labels[place],), np.cos(angle) * np.eye(2) - 1j * np.sin(angle) * AXIS, 1.0)
            for place, angle in enumerate(self.kicks)
            if angle
        ]
        kicked = reduce(self.probe.applied, kicks, plain.reshape((2,) * len(labels)))
        return np.hstack([plain, kicked.reshape(plain.shape)])

    def values(self, columns: ComplexArray) -> FloatArray:
        """``[copy, term]``: the expectation values in the plain and in the kicked state."""
        return np.array([self.probe.expectations(copy).real for copy in np.hsplit(columns, 2)])

    def _bloch_vectors(self, columns: ComplexArray) -> FloatArray:
        """``[wire, 3]``, for the wires of the terms."""
        wires = {wire for term in self.probe.observables for each in term for wire in each.wires}
        vectors = []
        for axis in sorted(map(self.probe.labels.index, wires)):
            up, down = columns.reshape(2**axis, 2, -1).swapaxes(0, 1)
            across = 2 * np.vdot(up, down)
            vectors.append([across.real, across.imag, 2 * np.vdot(up, up).real - 1])
        return np.array(vectors)

    def own(self, cells: Cells) -> Cells:
        return cells.restricted(self.inner, [word.moved(self.places) for word in self.words])

    def exact(self, cells: Cells, most_influence: float) -> Outcome:
        """The evolution, until the kick has changed a value by that share of its term's norm.

        An observed wire's Bloch vector counts too, since errors can turn it into the observable.
        Its change is an amplitude, and so is squared.
        A signal from the rim may have passed by the end, so every cell's edge is looked at.
        """
        reference = Reference(cells, len(self.places), TOLERANCE)
        for cell, snapshot in enumerate(reference.through(self.columns, cells.edges[1:])):
            values = self.values(snapshot.columns)
            plain, kicked = map(self._bloch_vectors, np.hsplit(snapshot.columns, 2))
            turned = np.square(kicked - plain).sum(axis=1).max()
            if max(turned, *np.abs(values[1] - values[0]) / self.norms) > most_influence:
                return Outcome(values, cell / len(cells))
        return Outcome(values, 1.0)

    def restricted(self, layout: Layout) -> Layout:
        """The gates of the layout within the patch, on their old positions."""
        inside = set(self.words)
        groups = (tuple(word for word in group if word in inside) for group in layout.groups)
        # A sweep passes through the other groups as it did when an empty one was among them.
        kept = tuple(group for group in groups if group)
        if isinstance(layout, PairLayout):
            singles = tuple(word for word in layout.singles if word in inside)
            if kept or singles:
                return replace(layout, groups=kept, singles=singles, phase=False)
        return WordLayout(layout.scheme, kept, phase=False)

    def simulated(self, layout: Layout, drive: Drive, edges: FloatArray) -> FloatArray:
        """``values`` after the circuit of a restricted layout."""
        columns, moved = self.columns, layout.moved(self.places)
        if isinstance(layout, PairLayout) or layout.groups:
            for data in circuit.stretches(layout, drive, edges, self.probe):
                columns = circuit.run(moved, data, columns)
        return self.values(columns)

    def pattern(self, words: Sequence[Word]) -> tuple[Word, ...]:
        return tuple(word.moved(self.places) for word in words)

    @cached_property
    def contents(self) -> Hashable:
        """Equal for patches that are copies, if their words' coefficients are equal too."""
        axes = {label: axis for axis, label in enumerate(self.probe.labels)}

        def placed(wires: Sequence[Hashable], entries: object) -> Hashable:
            key = entries.tobytes() if isinstance(entries, np.ndarray) else id(entries)
            return tuple(axes[wire] for wire in wires), key

        state = tuple(placed(part.wires, part.amplitudes) for part in self.probe.clusters)
        terms = tuple(
            tuple((value, *(placed(f.wires, f.matrix) for f in factors)) for value, factors in term)
            for term in self.probe.observables
        )
        return self.pattern(self.words), self.kicks.tobytes(), state, terms
