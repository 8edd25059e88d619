"""From a checked problem to the layout and the data of a circuit."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, TypeVar, cast

import pennylane as qml
from pennylane.wires import Wires

from .._common import frameworks
from .._common.pauli import IDENTITY
from .._common.types import Array, WiresLike
from .._reading.edges import node_times, starts_and_lengths, step_count
from .._reading.problem import Problem
from .._schemes.scheme import Scheme
from .grouping import Groups, best_groups, two_groups
from .layers.words import WordLayout
from .layout import Layout

if TYPE_CHECKING:
    from .layers.pairs.layout import PairLayout

# Past these, the gates or their data take tens of gigabytes.
MAX_ROTATIONS = 50_000_000
MAX_DATA = 100_000_000

AnyLayout = TypeVar("AnyLayout", bound=Layout)


def layout_of(
    problem: Problem, scheme: Scheme, groups: Groups | None = None, layers: str = "words"
) -> Layout:
    """The circuit's shape, with the given groups, the user's, or the automatic ones."""
    if layers == "words" or not problem.words:
        return word_layout(problem, scheme, groups)
    from .layers.pairs.compile import pair_layout

    return pair_layout(problem, scheme, groups, layers)


def word_layout(problem: Problem, scheme: Scheme, groups: Groups | None = None) -> WordLayout:
    two_only = scheme._max_groups == 2
    if groups is None and problem.given is not None:
        groups = problem.given.restricted_to(problem.words)
    elif groups is None:
        groups = best_groups(problem.words)
        if two_only and len(groups) > 2:
            groups = two_groups(problem.words) or groups
    # A callable that is not traced can show a word after its groups were chosen.
    placed = {word for group in groups for word in group}
    groups += best_groups(tuple(word for word in problem.words if word not in placed))
    if two_only and len(groups) > 2:
        subject = "groups has" if problem.given else "hamiltonian needs"
        raise ValueError(
            f"scheme {scheme} is for two commuting groups, but {subject} more. "
            "Use split4, split6 or split8, which take any number."
        )
    return WordLayout(scheme, groups, IDENTITY in problem.hamiltonian.words)


def compile_circuit(
    problem: Problem,
    scheme: Scheme,
    steps: int | Array,
    groups: Groups | None = None,
    layers: str = "words",
    cuts: bytes = b"",
) -> tuple[Layout, Array]:
    """``steps`` is as ``Problem.steps`` returns it. ``cuts`` are a plan's, for pairs under jit."""
    count, layout = step_count(steps), layout_of(problem, scheme, groups, layers)
    check_size(layout, count)
    edges = problem.edges(steps)
    starts, lengths = starts_and_lengths(edges)
    if problem.hamiltonian.untraced:
        # Its calls at the nodes can show further words.
        problem.hamiltonian.visit(node_times(starts, lengths, scheme.nodes))
    words = None
    while words != problem.hamiltonian.words:
        words = problem.hamiltonian.words
        if problem.hamiltonian.untraced:
            layout = layout_of(problem, scheme, groups, layers)
        if not isinstance(layout, WordLayout):
            from .layers.pairs.compile import with_cuts

            layout = with_cuts(cast("PairLayout", layout), problem, edges, cuts)
        data = layout.data(problem.hamiltonian.drive, starts, lengths)
    if frameworks.framework(data) is None and problem.grad_flagged:
        data = qml.numpy.array(data, requires_grad=True)
    return layout, data


def check_size(layout: Layout, steps: int) -> None:
    rotations = layout.count("rotations", steps, "rotations")
    entries = layout.entries(steps)
    if rotations > MAX_ROTATIONS or entries > MAX_DATA:
        raise ValueError(
            f"steps={steps:,} of {layout.scheme} makes {rotations:,} rotations from {entries:,} "
            f"coefficient values; the limits are {MAX_ROTATIONS:,} and {MAX_DATA:,}. Use fewer "
            "steps or a larger error, or count the gates with resources()."
        )


def on_wires(
    layout: AnyLayout, own: Sequence[Hashable], wires: WiresLike | None
) -> tuple[AnyLayout, Wires]:
    """The layout with its positions moved from H's ``own`` wires to the user's ``wires``."""
    if wires is None:
        return layout, Wires(own)
    target, labels = placed(own, wires)
    return layout.moved(target), labels


def placed(own: Sequence[Hashable], wires: WiresLike | None) -> tuple[list[int], Wires]:
    """The position of each of H's ``own`` wires among the user's ``wires``, and those, checked."""
    try:
        labels = Wires(wires)
    except qml.exceptions.WireError as error:
        raise ValueError(f"wires must be distinct wire labels: {error}") from error
    index = {wire: position for position, wire in enumerate(labels)}
    if missing := [wire for wire in own if wire not in index]:
        raise ValueError(f"wires leaves out {missing}, on which the hamiltonian acts. Add them.")
    return [index[wire] for wire in own], labels
