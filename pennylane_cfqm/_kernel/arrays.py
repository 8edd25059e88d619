"""The few passes over a state that the simulator makes, in any framework and in place in NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np


class Arrays:
    """Pure functions, which the framework ``xp`` can trace.

    ``size`` and ``inner`` pick some neighbouring wires, as the middle axis of a state reshaped to
    ``(-1, size, inner)``. ``constant`` brings a NumPy array into the framework.
    """

    def __init__(self, xp: Any, constant: Callable[[np.ndarray], Any] = np.asarray) -> None:
        self.xp = xp
        self.constant = constant

    def mix(self, state: Any, matrix: Any, size: int, inner: int) -> Any:
        """Apply a matrix to neighbouring wires."""
        if inner == 1:
            return (state.reshape(-1, size) @ matrix.T).reshape(state.shape)
        return (matrix @ state.reshape(-1, size, inner)).reshape(state.shape)

    def scale(self, state: Any, factor: Any, size: int, inner: int) -> Any:
        return (state.reshape(-1, size, inner) * factor).reshape(state.shape)

    def gather(self, state: Any, index: Any) -> Any:
        return state[:, index]

    def fourier(self, state: Any, size: int, inner: int, inverse: bool) -> Any:
        # The quantum Fourier transform has the sign of NumPy's inverse transform.
        transform = self.xp.fft.fft if inverse else self.xp.fft.ifft
        # Autograd differentiates only the unscaled transforms along the last axis reliably.
        lines = self.xp.swapaxes(state.reshape(-1, size, inner), 1, 2)
        lines = transform(lines) * size ** (-0.5 if inverse else 0.5)
        return self.xp.swapaxes(lines, 1, 2).reshape(state.shape)

    def overlaps(self, bra: Any, ket: Any, size: int, inner: int, unit: complex | None) -> Any:
        """Entry [i, j] is ⟨bra|i⟩⟨j|ket⟩. With a ``unit``, 1 or i, only that part need be right."""
        bra, ket = self.xp.conj(bra).reshape(-1, size, inner), ket.reshape(-1, size, inner)
        return self.xp.tensordot(bra, ket, ([0, 2], [0, 2]))

    def products(self, bra: Any, ket: Any) -> Any:
        """The real part of conj(bra)·ket, entry by entry, summed over the batch."""
        return self.xp.real(self.xp.conj(bra) * ket).sum(0)


class InPlace(Arrays):
    """NumPy passes that overwrite their input, and swap it with one spare buffer."""

    def __init__(self, state: np.ndarray) -> None:
        super().__init__(np)
        self.spare = np.empty_like(state)

    def mix(self, state: np.ndarray, matrix: np.ndarray, size: int, inner: int) -> np.ndarray:
        result, self.spare = self.spare, state
        if inner == 1:
            np.matmul(state.reshape(-1, size), matrix.T, out=result.reshape(-1, size))
            return result
        source, target = state.reshape(-1, size, inner), result.reshape(-1, size, inner)
        if matrix.dtype.kind == "f":
            source, target = source.view(float), target.view(float)
        np.matmul(matrix, source, out=target)
        return result

    def scale(self, state: np.ndarray, factor: np.ndarray, size: int, inner: int) -> np.ndarray:
        view = state.reshape(-1, size, inner)
        view *= factor
        return state

    def gather(self, state: np.ndarray, index: np.ndarray) -> np.ndarray:
        result, self.spare = self.spare, state
        # The default mode checks every index, and for that writes to a buffer of its own first.
        return state.take(index, axis=1, out=result, mode="clip")

    def fourier(self, state: np.ndarray, size: int, inner: int, inverse: bool) -> np.ndarray:
        view = state.reshape(-1, size, inner)
        (np.fft.fft if inverse else np.fft.ifft)(view, axis=1, norm="ortho", out=view)
        return state

    def overlaps(self, bra: Any, ket: Any, size: int, inner: int, unit: complex | None) -> Any:
        bra, ket = bra.reshape(-1, size, inner), ket.reshape(-1, size, inner)
        if unit and 2 * inner >= size:
            if unit != 1:
                bra = np.multiply(bra, unit, out=self.spare.reshape(2, *bra.shape)[0])
            return unit * (bra.view(float) @ ket.view(float).mT).sum(axis=0)
        if inner >= size:
            bra = np.conjugate(bra, out=self.spare.reshape(2, *bra.shape)[0])
            return (bra @ ket.mT).sum(axis=0)
        # A stack of so many small products would be larger than the state.
        rows, columns = self.spare.reshape(2, inner, -1, size)
        np.conjugate(bra.transpose(2, 0, 1), out=rows)
        if inner > 1:
            np.copyto(columns, ket.transpose(2, 0, 1))
        return rows.reshape(-1, size).T @ (columns if inner > 1 else ket).reshape(-1, size)

    def products(self, bra: np.ndarray, ket: np.ndarray) -> np.ndarray:
        product = np.conjugate(bra, out=self.spare[: len(bra)])
        product *= ket
        return product.real.sum(axis=0) if len(bra) > 1 else product.real[0].copy()
