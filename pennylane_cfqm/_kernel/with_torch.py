"""The sweeps as a function of Torch's autograd. They run in NumPy, on the CPU."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.autograd.function import FunctionCtx

from .._common.types import Array
from . import sweeps
from .arrays import Arrays


def evolve(circuit: sweeps.AnyCircuit, state: Array, angles: Sequence[Array]) -> Array:
    home = next(part.device for part in (*angles, state) if torch.is_tensor(part))
    state = torch.as_tensor(state).to("cpu", torch.complex128)
    rows = [torch.as_tensor(part).to("cpu", torch.float64) for part in angles]
    return _Evolve.apply(circuit, state, *rows).to(home)


class _Evolve(torch.autograd.Function):
    @staticmethod
    def forward(circuit: sweeps.AnyCircuit, state: Array, *angles: Array) -> Array:
        return torch.from_numpy(circuit.forwards(_numpy(state), [*map(_numpy, angles)]))

    @staticmethod
    def setup_context(context: FunctionCtx, inputs: tuple[Array, ...], final: Array) -> None:
        context.circuit, _, *angles = inputs
        context.save_for_backward(final, *angles)

    @staticmethod
    def backward(context: FunctionCtx, gradient: Array) -> tuple[Array, ...]:
        final, *angles = context.saved_tensors
        # Torch's complex gradients are the conjugates of autograd's cotangents.
        cotangent = gradient.conj()
        if torch.is_grad_enabled():
            arrays = Arrays(torch, torch.tensor)
            state, rows = sweeps.traced_backwards(context.circuit, final, cotangent, angles, arrays)
            return None, state.conj().resolve_conj(), *rows
        state, rows = context.circuit.backwards(
            _numpy(final), _numpy(cotangent), [*map(_numpy, angles)]
        )
        return None, torch.from_numpy(state.conj()), *map(torch.from_numpy, rows)


def _numpy(tensor: torch.Tensor) -> np.ndarray:
    return tensor.numpy(force=True)
