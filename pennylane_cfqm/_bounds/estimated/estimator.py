"""Grows a patch about each term of the observables, and adds up the errors on the patches."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..._circuit.layout import Layout
from ..._common.pauli import IDENTITY
from ..._common.progress import advance
from ..._common.types import FloatArray
from ..._reading.observables import Observable, Product
from ..._reading.target import Target
from ..setting import Setting
from ..simulated import circuit
from ..simulated.cells import Cells, cells_of
from ..whole import Parts, Simulator
from .neighbours import Neighbours
from .patch import TOLERANCE, Outcome, Patch

# The two copies of a patch's state then hold as much as one state of 19 wires.
MAX_PATCH_WIRES = 18
# A chain's patch grows at both ends.
GROWTH = 2
# A patch has settled if neither its rim nor its last growth changes a value by more than this share
# of the term's norm.
INFLUENCE = 0.05
# A few patches this small cost next to nothing, and grow on until their doubt is negligible.
CHEAP_WIRES, CHEAP_INFLUENCE = 10, 0.001
# Signals travel at a steady speed. If one crosses this many wires in this share of the evolution,
# it crosses the largest patch too, which would take half a minute to find out.
HOPELESS_WIRES, HOPELESS_SHARE = 13, 0.5
# The longest that the reference of one patch may take, and those of all.
PATCH_SECONDS = 60.0
TOTAL_SECONDS = 900.0
# The ∫‖H‖ of a patch's cell. An estimate can afford the rounding of long ones.
REACH = 8.0
# A quick result runs this many patches, and takes them for a fair sample.
QUICK_PATCHES = 6


class UnsettledError(ValueError):
    """No patch that can be simulated holds all that an observable depends on."""


class Core(NamedTuple):
    """Some wires, and the terms on them of each of the observables ``owners``."""

    wires: tuple[Hashable, ...]
    owners: list[int]
    terms: list[Observable]


class Solved(NamedTuple):
    """A patch with its exact evolution. Copies of it have the same ``kind``."""

    patch: Patch
    kind: int
    exact: Outcome


def cores_of(target: Target) -> list[Core]:
    """The widest first, since those are the likeliest not to settle."""
    terms: dict[frozenset[Hashable], dict[int, list[Product]]] = {}
    holding: dict[Hashable, list[frozenset[Hashable]]] = defaultdict(list)
    orders = {}
    listed = [(i, product) for i, each in enumerate(target.observables) for product in each]
    for owner, product in sorted(listed, key=lambda entry: -len(entry[1].wires)):
        wires = frozenset(product.wires)
        home = next((core for core in holding[product.wires[0]] if wires <= core), wires)
        if home not in terms:
            terms[home], orders[home] = defaultdict(list), product.wires
            for wire in home:
                holding[wire].append(home)
        terms[home][owner].append(product)
    return [
        Core(orders[home], list(own), list(map(tuple, own.values()))) for home, own in terms.items()
    ]


class Estimator(Simulator):
    """Its error is that on the patches, plus how much that changes with their size and their rims.

    Raises:
        UnsettledError: If some patch does not settle.
    """

    def __init__(self, setting: Setting, target: Target, cores: list[Core]) -> None:
        super().__init__(setting, False, target.scale, target.scale)
        self.target, self.cores = target, cores
        self._positions = {wire: position for position, wire in enumerate(target.wires)}
        coarse = self._cells(math.inf)
        orders = np.arange(1, coarse.powers.shape[1] + 1)
        # ``[cell, shape]``: the integral of each shape's size, at a few points of each cell.
        self._sizes = np.abs(np.linspace(0, 1, 9)[:, None] ** (orders - 1) @ coarse.powers).mean(1)
        self._shares = abs(coarse.weights).tocsc()
        self.neighbours = Neighbours(coarse.words, self._sizes.sum(axis=0) @ self._shares)
        enclosure = setting.enclosure
        listed = zip(setting.columns, enclosure.shapes.tolist(), enclosure.scales, strict=True)
        self._coefficients = [(shape, scale) for word, shape, scale in listed if word != IDENTITY]
        self._kinds: dict[Hashable, int] = {}
        self._exact: dict[tuple[int, float], Outcome] = {}
        self._seconds = 0.0
        self.patches = [self._settled(core) for core in cores]

    def _cells(self, reach: float) -> Cells:
        if (cells := cells_of(self.setting, TOLERANCE, reach)) is None:
            raise UnsettledError(_unsettled("the time is too long to simulate them"))
        return cells

    def _settled(self, core: Core) -> list[Solved]:
        """The first patch that its rim does not influence, and the one before it."""
        own = [self._positions[wire] for wire in core.wires if wire in self._positions]
        order = list(itertools.islice(self.neighbours.outwards(own), MAX_PATCH_WIRES + GROWTH))
        smaller = None
        for size in range(len(own), len(order) + GROWTH, GROWTH):
            patch = Patch(self.target, self.neighbours, order[:size], core.terms)
            if len(patch.probe.labels) > MAX_PATCH_WIRES:
                break
            if not patch.kicks.any():
                return [self._solved(patch, INFLUENCE)]
            if smaller is not None:
                cheap = size <= CHEAP_WIRES and len(self.cores) <= QUICK_PATCHES
                solved = self._solved(patch, CHEAP_INFLUENCE if cheap else INFLUENCE)
                if solved.exact.share == 1:
                    before = self._solved(smaller, math.inf)
                    change = np.abs(solved.exact.values[0] - before.exact.values[0])
                    if (change <= INFLUENCE * patch.norms).all():
                        return [solved, before]
                if size >= HOPELESS_WIRES and solved.exact.share < HOPELESS_SHARE:
                    break
            smaller = patch
        raise UnsettledError(
            _unsettled(f"what is observed on {list(core.wires)} depends on wires too far from them")
        )

    def _solved(self, patch: Patch, influence: float) -> Solved:
        contents = (patch.contents, tuple(self._coefficients[index] for index in patch.inner))
        kind = self._kinds.setdefault(contents, len(self._kinds))
        if (kind, influence) not in self._exact:
            advance(note=f"a patch of {len(patch.places)} wires")
            cells = patch.own(self._cells(REACH * self._room(patch)))
            seconds = 2 * circuit.reference_seconds(cells, patch.probe)
            self._seconds += seconds
            if seconds > PATCH_SECONDS or self._seconds > TOTAL_SECONDS:
                raise UnsettledError(
                    _unsettled(f"those of {len(patch.places)} wires take too long to simulate")
                )
            self._exact[kind, influence] = patch.exact(cells, influence)
        return Solved(patch, kind, self._exact[kind, influence])

    def _room(self, patch: Patch) -> float:
        """H is at least this many times the patch's part. Rounded, so that patches share cells."""
        whole = self._sizes.sum(axis=1)
        part = self._sizes @ self._shares[:, patch.inner].sum(axis=1)
        share = np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0).max()
        return 2 ** (math.floor(-3 * math.log2(max(share, 1e-6))) / 3)

    def _sample(self, quick: bool) -> list[int]:
        """The cores that a result runs."""
        kinds = len({sizes[0].kind for sizes in self.patches})
        if not quick or kinds <= QUICK_PATCHES:
            return list(range(len(self.cores)))
        return (
            ((np.arange(QUICK_PATCHES) + 0.5) * len(self.cores) // QUICK_PATCHES)
            .astype(int)
            .tolist()
        )

    def parts(self, layout: Layout, edges: FloatArray, quick: bool) -> Parts:
        found: dict[Hashable, FloatArray] = {}

        def errors(solved: Solved) -> FloatArray:
            patch, own = solved.patch, solved.patch.restricted(layout)
            key = (solved.kind, *map(patch.pattern, own.groups))
            if key not in found:
                found[key] = patch.simulated(own, self.setting.drive, edges) - solved.exact.values
            return found[key]

        signed, doubt, sampled = np.zeros((3, len(self.target.observables)))
        for index in self._sample(quick):
            owners, sizes = self.cores[index].owners, self.patches[index]
            (plain, kicked), smaller = errors(sizes[0]), errors(sizes[-1])[0]
            signed[owners] += plain
            doubt[owners] += np.maximum(np.abs(kicked - plain), np.abs(smaller - plain))
            doubt[owners] += 2 * sizes[0].patch.norms * self._dropped(layout, sizes[0].patch)
            sampled[owners] += sizes[0].patch.norms
        norms = np.array([sum(term.norm for term in each) for each in self.target.observables])
        stretch = np.divide(norms, sampled, out=np.zeros(len(norms)), where=sampled > 0)
        worst = np.argmax((np.abs(signed) + doubt) * stretch)
        return {
            "simulated": abs(signed[worst]) * stretch[worst],
            "patches": doubt[worst] * stretch[worst],
            "rounding": self.allowances(layout, len(edges) - 1),
        }

    def _dropped(self, layout: Layout, patch: Patch) -> float:
        """The strength of the words that leave the patch, and that the circuit leaves out."""
        words, kept = self.neighbours.words, {word for group in layout.groups for word in group}
        return sum(self.neighbours.strengths[i] for i in patch.leaving if words[i] not in kept)

    def allowances(self, layout: Layout, steps: int) -> float:
        return self.scale * 2 * TOLERANCE

    def step_seconds(self, layout: Layout, quick: bool) -> float:
        distinct = {s.kind: s.patch for index in self._sample(quick) for s in self.patches[index]}
        seconds = (
            circuit.step_seconds(
                patch.restricted(layout), len(patch.places), 2 * patch.probe.entries
            )
            for patch in distinct.values()
        )
        return sum(seconds, 1e-6)


def _unsettled(cause: str) -> str:
    return (
        f"The patches about the observables do not settle: {cause}. So there is no estimate, and "
        "only the bound for all states is left, which may ask for far more gates."
    )
