"""The circuit for ``qml.estimator``: one gate of each kind, and how often it occurs."""

from collections import Counter
from typing import Any

import pennylane as qml
from pennylane.estimator import resource_mapping

from .._common.pauli import frames_of
from .._common.word_operators import transform
from .gates import rotation


def register_estimate(template: type) -> None:
    """Without this, the estimator builds every gate of the template to count them."""
    resource_mapping._map_to_resource_op.register(template, _estimate)


def _estimate(op: Any) -> Any:
    layout, wires = op.hyperparameters["layout"], op.wires
    examples: dict[Any, Any] = {}
    counts: Counter[Any] = Counter()
    with qml.QueuingManager.stop_recording():
        for words, layers in zip(layout.groups, layout.layer_counts(op.steps), strict=True):
            for word in words:
                if word.letters not in examples:
                    examples[word.letters] = rotation(word, wires)(1.0)
                counts[word.letters] += layers
            for frame in frames_of(words):
                for undo in (False, True):
                    examples[frame, undo] = transform(frame, wires, undo)
                    counts[frame, undo] += layers
        if layout.phase:
            examples["phase"], counts["phase"] = qml.GlobalPhase(1.0), 1
        factors = [
            (resource_mapping._map_to_resource_op(examples[k]), n) for k, n in counts.items()
        ]
        return qml.estimator.Prod(factors or [qml.estimator.Identity()], wires=wires)
