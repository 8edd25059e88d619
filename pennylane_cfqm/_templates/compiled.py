"""What the templates share: they hold one array of numbers, and never a callable."""

from typing import Any

import pennylane as qml

from .._circuit.inverse import Inverse
from .._common import frameworks
from . import noise


class Compiled(qml.operation.Operation):
    """An operator that PennyLane rebuilds as ``cls(data, wires=wires, **hyperparameters)``.

    One hyperparameter is ``layout``, which tells such a call from a user's.
    """

    num_params = 1
    grad_method = None

    @classmethod
    def _is_rebuilt(cls, keywords: dict[str, Any]) -> bool:
        """Whether these keywords, which the signature does not name, come from PennyLane."""
        if keywords and "layout" not in keywords:
            raise TypeError(f"{cls.__name__} takes no argument {next(iter(keywords))!r}.")
        return bool(keywords)

    @classmethod
    def _primitive_bind_call(cls, *args: Any, **kwargs: Any) -> Any:
        """Under program capture, compile first: a callable cannot be an input of a jaxpr."""
        if "layout" not in kwargs:
            with qml.capture.pause(), qml.QueuingManager.stop_recording():
                op = cls(*args, **kwargs)
            args, kwargs = op.data, {"wires": op.wires, **op.hyperparameters}
        return super()._primitive_bind_call(*args, **kwargs)

    @property
    def name(self) -> str:
        return noise.LISTED_NAME if noise.noise_asks_for_name() else super().name

    @property
    def wires(self) -> qml.wires.Wires:
        # qml.noise.insert reads the wires of each gate, and qml.add_noise its hash.
        noise.warn_if_one_noisy_gate(type(self).__name__)
        return super().wires

    def __hash__(self) -> int:
        # The default goes by str(array), which elides long arrays.
        data = self.data[0]
        plain = frameworks.concrete(data)
        content = id(data) if plain is None else plain.tobytes()
        return hash((self.name, self.wires, *self.hyperparameters.values(), content))

    @property
    def hash(self) -> int:
        """What PennyLane 0.45 reads in place of ``hash(op)``."""
        return hash(self)

    def decomposition(self) -> list[qml.operation.Operator]:
        ops = super().decomposition()
        return noise.flattened(ops) if noise.decomposed_for_noise() else ops

    def adjoint(self) -> Inverse:
        return Inverse(self)

    def pow(self, z: float) -> list[qml.operation.Operator]:
        """Whole powers, of whichever type, repeat the operator or its adjoint."""
        plain = None if frameworks.framework(z) else frameworks.concrete(z)
        if plain is None or plain.ndim or plain.dtype.kind not in "iuf" or plain % 1 != 0:
            raise qml.exceptions.PowUndefinedError
        copies = super().pow(abs(int(plain)))
        return [qml.adjoint(op) for op in copies] if plain < 0 else copies

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        return base_label or self.name
