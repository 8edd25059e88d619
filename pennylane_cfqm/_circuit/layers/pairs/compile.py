"""From a checked problem to a layout of exact pairs, with the cuts that its H needs."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...._common import frameworks
from ...._common.callers import warn_user
from ...._common.pauli import IDENTITY
from ...._common.types import Array
from ...._reading.edges import corner_order, subdivided
from ...._reading.model import describe
from ...._reading.problem import Problem
from ...._schemes.scheme import Scheme
from ...layout import Groups
from .cells import CELLS_UNDER_JIT
from .colours import check_disjoint, colourings, couplings, unpairable
from .hidden import with_hidden_cuts
from .layout import PairLayout
from .moving import on_fixed_jumps
from .resolution import resolving_cuts

# The share of a step by which a clock may leave it. Further out, extrapolation magnifies H by
# more than 200.
MAX_OVERSHOOT = 0.17


def pair_layout(problem: Problem, scheme: Scheme, groups: Groups | None, layers: str) -> PairLayout:
    """With the given groups, the user's, or the automatic ones."""
    name = partial(describe, wires=problem.hamiltonian.wires)
    if (word := unpairable(problem.words)) is not None:
        raise ValueError(
            f"layers={layers!r} needs Pauli words on one or two wires, but the hamiltonian has "
            f"{name(word)}. Use layers='words'."
        )
    coupled = couplings(problem.words)
    if groups is None and problem.given is not None:
        groups = tuple(filter(None, problem.given.holding(coupled)))
        check_disjoint(groups, name)
    # A callable that is not traced can show a word after its groups were chosen.
    placed = {word for group in groups or () for word in group}
    if groups is None or not placed.issuperset(coupled):
        groups = colourings(coupled)[0]
    if scheme._max_groups == 2 and len(groups) > 2:
        raise ValueError(
            f"scheme {scheme} is for two groups, but these pairs make {len(groups)}. "
            "Use split4, split6 or MO4, which take any number."
        )
    singles = tuple(word for word in problem.words if len(word.positions) == 1)
    phase = IDENTITY in problem.hamiltonian.words
    layout = PairLayout(scheme, groups, singles, phase, frame=layers == "frame")
    if layout.clocks.overshoot > MAX_OVERSHOOT:
        raise ValueError(
            f"scheme {scheme} takes a group {layout.clocks.overshoot:.0%} of a step outside it, "
            f"and exact pairs allow {MAX_OVERSHOOT:.0%}. Use split4, split6, MO4 or MO6."
        )
    return layout


def with_cuts(layout: PairLayout, problem: Problem, edges: Array, planned: bytes) -> PairLayout:
    """The layout, ready to make its data. Under jit it takes a plan's cuts, if there are any."""
    layout = _for_values(layout, problem, edges, planned)
    untraced = problem.hamiltonian.untraced
    if any(part.source.is_live or frameworks.framework(edges) for part in untraced):
        warn_user(
            "Exact pairs follow only the present values of a hamiltonian that is not traced. "
            "So a gradient may be wrong, at an amplitude of 0 or on a jump. Write it with "
            "NumPy's functions, or use layers='words'."
        )
    raw_corners = frameworks.concrete(problem.raw_corners)
    if raw_corners is None or raw_corners[0] == raw_corners[1]:
        return layout
    corners = np.sort(raw_corners[corner_order(raw_corners)]).astype(float)
    cuts = with_hidden_cuts(np.frombuffer(layout.cuts), problem.hamiltonian, corners)
    if frameworks.framework(edges) and (plain := frameworks.concrete(edges)) is not None:
        still = on_fixed_jumps(plain.astype(float), problem.hamiltonian, corners)
        layout = replace(layout, still=still.tobytes())
    return replace(layout, cuts=cuts.tobytes())


def _for_values(layout: PairLayout, problem: Problem, edges: Array, planned: bytes) -> PairLayout:
    """With the cuts that H itself needs."""
    hamiltonian, plain = problem.hamiltonian, frameworks.concrete(edges)
    known = frameworks.concrete(problem.raw_corners) is not None
    if known and not any(parameter.abstract for parameter in hamiltonian.parameters):
        if problem.is_empty:
            return layout
        return layout.fitted(problem.enclosure(), hamiltonian.words, hamiltonian.frozen_drive())
    if planned or plain is None:
        return replace(layout, cuts=planned)
    # The parameters have stand-ins near 1, so halved cells leave room for larger ones.
    first = np.unique(subdivided(plain.astype(float), CELLS_UNDER_JIT // 2))
    cuts = resolving_cuts(first, hamiltonian.frozen_drive(), layout.words, layout.systems)
    return replace(layout, cuts=subdivided(cuts, 2).tobytes())
