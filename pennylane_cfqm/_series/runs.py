"""The two ways to run a tree of circuits: once on a state vector, or as a batch on a device."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

import numpy as np
import pennylane as qml
from pennylane import math
from pennylane.devices import Device
from pennylane.operation import Operator

from .._circuit.layers.words import WordLayout
from .._circuit.layout import Layout
from .._common import frameworks
from .._common.progress import advance, progress
from .._common.types import Array
from .._kernel.branching import Leg, states_after
from .._reading.state import at_present_values
from .._templates.evolution import CFQMEvolution
from .expectations import Meter
from .tree import Stretch, Tree

# A state then takes 1 GB, and a run holds about six.
MAX_STATE_WIRES = 26
# States are measured together up to this many amplitudes, which stay in the cache.
BATCH_AMPLITUDES = 2**15
# Without shots, these give what the kernel of cfqm.qubit gives. A subclass, such as a device that
# a noise transform has wrapped, need not.
_STATE_VECTOR_DEVICES = (
    "pennylane_cfqm._device.device.CFQMQubit",
    "pennylane.devices.default_qubit.DefaultQubit",
    "pennylane_lightning.lightning_qubit.lightning_qubit.LightningQubit",
)


def is_state_vector(device: Device | None) -> bool:
    name = f"{type(device).__module__}.{type(device).__qualname__}"
    return device is None or (name in _STATE_VECTOR_DEVICES and not device.shots)


def check_width(wires: Sequence[Hashable]) -> None:
    if len(wires) > MAX_STATE_WIRES:
        raise ValueError(
            f"hamiltonian, state and observables have {len(wires)} wires, and time_series holds a "
            f"state vector of at most {MAX_STATE_WIRES}. Pass a device such as default.tensor."
        )


def on_state_vector(
    tree: Tree,
    preparation: Sequence[Operator],
    observables: Sequence[Operator],
    wires: Sequence[Hashable],
) -> Array:
    """``wires`` begin with those of H."""
    meter, states = Meter(observables, wires), _states(tree, _initial(preparation, wires))
    rows = []
    with progress("Simulating"):
        while batch := list(islice(states, max(BATCH_AMPLITUDES >> len(wires), 1))):
            # The initial state may be a plain array among those of a framework.
            like = batch[-1]
            rows.append(meter(math.concatenate([math.convert_like(s, like) for s in batch])))
            advance(note=f"{len(rows) * len(batch):,} of {len(tree.stems):,} times")
    return math.concatenate([math.convert_like(row, rows[-1]) for row in rows])


def _initial(preparation: Sequence[Operator], wires: Sequence[Hashable]) -> Array:
    """As ``[1, index]``."""
    ops = [
        op if any(map(frameworks.framework, op.data)) else at_present_values(op)
        for op in preparation
    ]
    tape = qml.tape.QuantumScript(ops, [qml.state()])
    [state] = qml.execute([tape], qml.device("default.qubit", wires=wires), "backprop")
    plain = frameworks.concrete(state)
    # Single precision is the coarsest that users bring.
    if plain is not None and not abs(np.linalg.norm(plain) - 1) <= 1e-5:
        raise ValueError(
            f"state has the norm {np.linalg.norm(plain):.6g}. Use unitary gates, and normalised "
            "amplitudes."
        )
    return math.reshape(state, (1, -1))


def _states(tree: Tree, state: Array) -> Iterator[Array]:
    """The state at each time."""
    stretches, counts, done = [], [], 0
    for index, stem in enumerate(tree.stems):
        if stem > done:
            stretches.append(Stretch(tree.layout, tree.data[done:stem]))
            done = stem
        if index in tree.branches:
            stretches.append(tree.branches[index])
        counts.append(len(stretches))
    arrays = [state, *(stretch.data for stretch in stretches)]
    if stretches and tree.layout.groups and not any(map(frameworks.framework, arrays)):
        finals = states_after(tree.layout.groups, list(map(_leg, stretches)), np.asarray(state))
    else:
        finals = _differentiably(stretches, state)
    # A time that lies on the edge that an earlier one branched from has no stretch of its own.
    stem_state, taken = state, 0
    for index, count in enumerate(counts):
        for stretch, state in zip(stretches[taken:count], finals, strict=False):
            stem_state = stem_state if stretch.is_branch else state
        taken = count
        yield state if index in tree.branches else stem_state


def _leg(stretch: Stretch) -> Leg:
    """The phase is left out, since no expectation value shows it."""
    layout, data, is_branch, inverse = stretch
    assert isinstance(layout, WordLayout)
    sequence = layout.sequence(len(data))
    angles = [layout.angles(np.asarray(data), group) for group in range(len(layout.groups))]
    if inverse:
        return Leg(sequence[::-1], [-rows[::-1] for rows in angles], is_branch)
    return Leg(sequence, angles, is_branch)


def _differentiably(stretches: list[Stretch], state: Array) -> Iterator[Array]:
    for layout, data, is_branch, inverse in stretches:
        final = layout.evolve(data, state, inverse)
        state = state if is_branch else final
        yield final


def on_device(
    tree: Tree,
    preparation: Sequence[Operator],
    observables: Sequence[Operator],
    wires: Sequence[Hashable],
    device: Device,
) -> Array:
    """``wires`` are those of H."""
    measurements = [qml.expval(op) for op in observables]
    tapes = []
    for index in range(len(tree.stems)):
        evolutions = [
            CFQMEvolution(data, wires=wires, layout=layout, gates="rotations")
            for layout, data in _path(tree, index)
        ]
        tape = qml.tape.QuantumScript([*preparation, *evolutions], measurements, device.shots)
        tape.trainable_params = math.get_trainable_indices(tape.get_parameters(False))
        tapes.append(tape)
    results = qml.execute(tapes, device, diff_method="best")
    rows = [result if len(observables) > 1 else [result] for result in results]
    values = frameworks.stack([_plain_unless_followed(value) for row in rows for value in row])
    return values.reshape(len(tapes), len(observables))


def _path(tree: Tree, index: int) -> list[tuple[Layout, Array]]:
    """The evolutions up to one time. Steps of one layout are joined, so that their layers merge."""
    stem = [(tree.layout, tree.data[: tree.stems[index]])] if tree.stems[index] else []
    branch = tree.branches.get(index)
    if branch is None:
        return stem
    if stem and branch.layout == tree.layout:
        return [(tree.layout, frameworks.joined([stem[0][1], branch.data]))]
    return [*stem, (branch.layout, branch.data)]


def _plain_unless_followed(value: Array) -> Array:
    return value if frameworks.framework(value) else np.asarray(frameworks.concrete(value))
