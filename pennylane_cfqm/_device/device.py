"""default.qubit, with each CFQMEvolution kept whole and applied a layer at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pennylane as qml
from pennylane.devices import DefaultQubit, ExecutionConfig
from pennylane.devices.preprocess import decompose
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.transforms.core import BoundTransform, CompilePipeline

from .._templates.evolution import CFQMEvolution
from .operation import fuse_evolutions, is_evolution


class CFQMQubit(DefaultQubit):
    """``qml.device("cfqm.qubit")``: default.qubit with a fast path for ``CFQMEvolution``.

    It takes the arguments of default.qubit, and gives its results. The gradient of an evolution
    is a backward sweep that holds a few state vectors, whatever the number of steps.
    """

    @property
    def name(self) -> str:
        return "cfqm.qubit"

    def supports_derivatives(
        self, execution_config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> bool:
        return super().supports_derivatives(self._sweeping(execution_config, circuit), circuit)

    def setup_execution_config(
        self, config: ExecutionConfig | None = None, circuit: QuantumScript | None = None
    ) -> ExecutionConfig:
        return super().setup_execution_config(self._sweeping(config, circuit), circuit)

    def preprocess_transforms(
        self, execution_config: ExecutionConfig | None = None
    ) -> CompilePipeline:
        pipeline = super().preprocess_transforms(execution_config)
        # default.qubit's adjoint method needs a matrix for every operator, so it gets gates.
        if execution_config and execution_config.gradient_method == "adjoint":
            return pipeline
        transforms = []
        for stage in pipeline:
            if stage.tape_transform is not decompose.tape_transform:
                transforms.append(stage)
                continue
            accepts = partial(_accepts, stage.kwargs["stopping_condition"])
            kwargs = stage.kwargs | {"stopping_condition": accepts}
            transforms += [
                BoundTransform(decompose, kwargs=kwargs),
                BoundTransform(fuse_evolutions),
            ]
        return CompilePipeline(transforms)

    def _sweeping(
        self, config: ExecutionConfig | None, circuit: QuantumScript | None
    ) -> ExecutionConfig | None:
        """Serve "adjoint" by backpropagation, which through an evolution is the adjoint method.

        PennyLane's adjoint interface takes scalar parameters only, and an evolution has an array.
        """
        if config is None or circuit is None or config.gradient_method != "adjoint":
            return config
        backprop = replace(
            config,
            gradient_method="backprop",
            use_device_jacobian_product=False,
            grad_on_execution=False,
        )
        if super().supports_derivatives(backprop, circuit) and _holds_evolution(circuit):
            return backprop
        return config


def _accepts(default: Callable[[Operator], bool], op: Operator) -> bool:
    return is_evolution(op) or default(op)


def _holds_evolution(circuit: QuantumScript) -> bool:
    """Whether any operator is an evolution, or wraps one as QuantumPhaseEstimation does."""

    def found(part: object) -> bool:
        return isinstance(part, CFQMEvolution)

    return any(map(found, qml.pytrees.flatten(circuit.operations, is_leaf=found)[0]))
