"""The brackets of two pairs, with their signs. They are the area between the circuit and time."""

import itertools
from collections import defaultdict

import numpy as np

from ..._circuit.layers.pairs import collocation
from ..._circuit.layers.pairs.cells import Cells
from ..._circuit.layers.pairs.layout import PairLayout
from ..._circuit.layers.pairs.terms import pauli_basis
from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import FloatArray
from .paths import by_step, earlier_integrals

# By the side on which a pair holds the shared wire: its words as [other letter, shared letter].
_WORDS = np.array([np.arange(16).reshape(4, 4).T[:, 1:], np.arange(16).reshape(4, 4)[:, 1:]])
# [σ_a, σ_b] = 2i σ_c, for the pairs (a, b) of each c in turn.
_FIRST, _SECOND = [1, 2, 0], [2, 0, 1]
# The words on three wires as [one outer letter, the other, shared letter].
_BASIS = pauli_basis(3).reshape(4, 4, 4, 64)[:, :, 1:].reshape(48, 64)


def count_neighbours(layout: PairLayout) -> int:
    degrees = np.bincount(np.ravel(layout.pairs))
    return int(degrees @ (degrees - 1)) // 2


class Areas:
    """Every two pairs that share a wire: an *outer* one, and an *inner* one."""

    def __init__(self, layout: PairLayout) -> None:
        self.clocks = clocks = layout.clocks
        holders = defaultdict(list)
        for number, pair in enumerate(layout.pairs):
            for side, wire in enumerate(pair):
                holders[wire].append((number, side))
        found = [both for held in holders.values() for both in itertools.combinations(held, 2)]
        (self.outer, outer_side), (self.inner, inner_side) = np.transpose(found, (1, 2, 0))
        self.outer_words = _WORDS[outer_side].reshape(-1, 12)
        self.inner_words = _WORDS[inner_side].reshape(-1, 12)

        # For each layer of each group: its ends, and where every clock then stands.
        count = len(layout.groups)
        most = np.bincount(layout.formula.groups).max()
        ends, stands = np.zeros((2, count, most), int), np.zeros((count, most, count), int)
        now, seen = np.zeros((2, count), int)
        for layer, group in enumerate(layout.formula.groups):
            ends[:, group, seen[group]] = clocks.before[layer], clocks.after[layer]
            stands[group, seen[group]] = now
            now[group], seen[group] = clocks.after[layer], seen[group] + 1
        homes = np.repeat(np.arange(count), [len(group) for group in layout.grouped_pairs])
        self.before, self.after = ends[:, homes[self.outer]]
        self.stands = stands[homes[self.outer], :, homes[self.inner]]

    def errors(self, values: FloatArray, cells: Cells) -> FloatArray:
        """For each step, what these brackets add to the bound."""
        middles = earlier_integrals(values, cells)
        cell, places = cells.locate(self.clocks.times)
        weights = collocation.integration_weights(places)[:, None, None]
        at_clocks = middles[cell] + (weights @ values[cell])[:, :, 0]
        at_clocks = at_clocks.reshape(-1, len(self.clocks.times), *at_clocks.shape[1:])
        outer = self.outer[:, None, None], self.outer_words[:, None]
        inner = self.inner[:, None, None], self.inner_words[:, None]
        moved = (
            at_clocks[:, self.after[..., None], *outer]
            - at_clocks[:, self.before[..., None], *outer]
        )
        circuit = np.swapaxes(moved, -1, -2) @ at_clocks[:, self.stands[..., None], *inner]

        # Gauss's rule is exact for a polynomial times the integral of another.
        inside, steps = values[cells.inner], cells.step[cells.inner]
        running = middles[cells.inner, :, None] + collocation.NODE_INTEGRALS @ inside
        nodes = np.arange(collocation.NODE_COUNT)[:, None]
        slopes = inside[:, outer[0], nodes, outer[1]] * collocation.WEIGHTS[:, None]
        exact = by_step(np.swapaxes(slopes, -1, -2) @ running[:, inner[0], nodes, inner[1]], steps)

        areas = (circuit - exact).reshape(*exact.shape[:2], 4, 3, 4, 3).swapaxes(-3, -2)
        brackets = 2 * (areas[..., _FIRST, _SECOND] - areas[..., _SECOND, _FIRST])
        matrices = (brackets.reshape(-1, 48) @ _BASIS).reshape(*exact.shape[:2], 8, 8)
        norms = np.abs(np.linalg.eigvalsh(matrices)).max(axis=-1)

        lengths = by_step(np.abs(values).sum(axis=-1) @ collocation.WEIGHTS, cells.step)
        additions = np.bincount(cells.step)[:, None] + 256 * self.before.shape[1]
        rounding = 2 * UNIT_ROUNDOFF * additions * lengths[:, self.outer] * lengths[:, self.inner]
        return (norms + rounding).sum(axis=1)
