"""The operator that stands for an evolution, with its controls and adjoints, on cfqm.qubit."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache

import numpy as np
import pennylane as qml
from pennylane import math
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator
from pennylane.ops import Adjoint, Conditional, Controlled
from pennylane.tape import QuantumScript
from pennylane.typing import Result, ResultBatch

from .._circuit.layout import Layout
from .._common.types import Array
from .._templates.compiled import Compiled
from .._templates.evolution import CFQMEvolution


class LayeredEvolution(Compiled):
    """An evolution or its inverse, under the controls that come first among its wires.

    Position i of the layout is ``wires[targets[i]]``. This is a class of its own so that no other
    device's handling of CFQMEvolution changes.
    """

    ndim_params = (3,)

    def __init__(
        self,
        data: Array,
        wires: Sequence[Hashable],
        layout: Layout,
        targets: tuple[int, ...],
        control_values: tuple[bool, ...],
        inverse: bool,
    ) -> None:
        super().__init__(data, wires=wires)
        self.hyperparameters.update(
            layout=layout, targets=targets, control_values=control_values, inverse=inverse
        )


def is_evolution(op: Operator) -> bool:
    """Whether ``op`` is a CFQMEvolution with gates, in any number of controls and adjoints."""
    while isinstance(op, Adjoint | Controlled):
        op = op.base
    return isinstance(op, CFQMEvolution) and bool(_reduced(op, False)[1])


@qml.transform
def fuse_evolutions(
    tape: QuantumScript,
) -> tuple[Sequence[QuantumScript], Callable[[ResultBatch], Result]]:
    """Replace each evolution by a LayeredEvolution."""
    with qml.QueuingManager.stop_recording():
        operations = [_fused(op) for op in tape.operations]
    if any(new is not old for new, old in zip(operations, tape.operations, strict=True)):
        tape = tape.copy(operations=operations)
    return (tape,), lambda results: results[0]


def _fused(op: Operator) -> Operator:
    if isinstance(op, Conditional) and is_evolution(op.base):
        return Conditional(op.meas_val, _fused(op.base))
    if not is_evolution(op):
        return op
    controls: dict[Hashable, bool] = {}
    inverse = False
    while not isinstance(op, CFQMEvolution):
        if isinstance(op, Controlled):
            controls.update(zip(op.control_wires, map(bool, op.control_values), strict=True))
        else:
            inverse = not inverse
        op = op.base
    # A device without wires orders its state by the gates, so the wires follow theirs. The first
    # gates of a controlled operator flip the controls on 0.
    layout, reached = _reduced(op, inverse)
    first = sorted(controls, key=controls.__getitem__)
    wires = [*first, *(op.wires[position] for position in reached)]
    targets = tuple((len(first) + np.argsort(reached)).tolist())
    values = tuple(sorted(controls.values()))
    return LayeredEvolution(op.data[0], wires, layout, targets, values, inverse)


@lru_cache(maxsize=16)
def _without_idle_wires(
    layout: Layout, steps: int, gates: str, inverse: bool
) -> tuple[Layout, list[int]]:
    """The layout on only the positions that its gates reach, and those in the order reached."""
    reached = layout.reached(steps, gates, inverse)
    return layout.moved({old: new for new, old in enumerate(sorted(reached))}), reached


def _reduced(op: CFQMEvolution, inverse: bool) -> tuple[Layout, list[int]]:
    layout, gates = op.hyperparameters["layout"], op.hyperparameters["gates"]
    return _without_idle_wires(layout, op.steps, gates, inverse)


@apply_operation.register(LayeredEvolution)
def _apply(
    op: LayeredEvolution, state: Array, is_state_batched: bool = False, *_: object, **__: object
) -> Array:
    layout, targets, values, inverse = op.hyperparameters.values()
    axes = [wire + is_state_batched for wire in op.wires]
    others = [axis for axis in range(math.ndim(state)) if axis not in axes]
    order = [*axes[: len(values)], *others, *(axes[target] for target in targets)]
    state = math.transpose(state, order)
    branches = math.reshape(state, (2 ** len(values), -1, 2 ** len(targets)))
    chosen = sum(value << place for place, value in enumerate(reversed(values)))
    evolved = layout.evolve(op.data[0], branches[chosen], inverse)
    if values:
        branches = math.cast_like(math.convert_like(branches, evolved), evolved)
        evolved = math.concatenate([branches[:chosen], evolved[None], branches[chosen + 1 :]])
    return math.transpose(math.reshape(evolved, math.shape(state)), np.argsort(order).tolist())
