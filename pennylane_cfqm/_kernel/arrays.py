"""The few passes over a state that the simulator makes, in any framework and in place in NumPy."""

from collections.abc import Callable
from types import ModuleType

import numpy as np

from .._common.types import Array, ComplexArray, FloatArray, IntArray


class Arrays:
    """Pure functions, which the framework ``xp`` can trace.

    ``size`` and ``inner`` pick some neighbouring wires, as the middle axis of a state reshaped to
    ``(-1, size, inner)``. ``constant`` brings a NumPy array into the framework.
    """

    def __init__(
        self, xp: ModuleType, constant: Callable[[np.ndarray], Array] = np.asarray
    ) -> None:
        self.xp = xp
        self.constant = constant

    def mix(self, state: Array, matrix: Array, size: int, inner: int) -> Array:
        """Apply a matrix to neighbouring wires."""
        if inner == 1:
            return (state.reshape(-1, size) @ matrix.T).reshape(state.shape)
        return (matrix @ state.reshape(-1, size, inner)).reshape(state.shape)

    def scale(self, state: Array, factor: Array, size: int, inner: int) -> Array:
        return (state.reshape(-1, size, inner) * factor).reshape(state.shape)

    def gather(self, state: Array, index: Array) -> Array:
        return state[:, index]

    def fourier(self, state: Array, size: int, inner: int, inverse: bool) -> Array:
        # The quantum Fourier transform has the sign of NumPy's inverse transform.
        transform = self.xp.fft.fft if inverse else self.xp.fft.ifft
        # Autograd differentiates only the unscaled transforms along the last axis reliably.
        lines = self.xp.swapaxes(state.reshape(-1, size, inner), 1, 2)
        lines = transform(lines) * size ** (-0.5 if inverse else 0.5)
        return self.xp.swapaxes(lines, 1, 2).reshape(state.shape)

    def overlaps(
        self, bra: Array, ket: Array, size: int, inner: int, unit: complex | None
    ) -> Array:
        """Entry [i, j] is ⟨bra|i⟩⟨j|ket⟩. With a ``unit``, 1 or i, only that part need be right."""
        bra, ket = self.xp.conj(bra).reshape(-1, size, inner), ket.reshape(-1, size, inner)
        return self.xp.tensordot(bra, ket, ([0, 2], [0, 2]))

    def products(self, bra: Array, ket: Array) -> Array:
        """The real part of conj(bra)·ket, entry by entry, summed over the batch."""
        return self.xp.real(self.xp.conj(bra) * ket).sum(0)


class InPlace(Arrays):
    """NumPy passes that overwrite their input, and swap it with one spare buffer."""

    def __init__(self, state: ComplexArray) -> None:
        super().__init__(np)
        self.spare = np.empty_like(state)

    def mix(
        self, state: ComplexArray, matrix: FloatArray | ComplexArray, size: int, inner: int
    ) -> ComplexArray:
        result, self.spare = self.spare, state
        if inner == 1:
            np.matmul(state.reshape(-1, size), matrix.T, out=result.reshape(-1, size))
            return result
        source, target = state.reshape(-1, size, inner), result.reshape(-1, size, inner)
        if matrix.dtype.kind == "f":
            source, target = source.view(float), target.view(float)
        np.matmul(matrix, source, out=target)
        return result

    def scale(
        self, state: ComplexArray, factor: ComplexArray, size: int, inner: int
    ) -> ComplexArray:
        view = state.reshape(-1, size, inner)
        view *= factor
        return state

    def gather(self, state: ComplexArray, index: IntArray) -> ComplexArray:
        result, self.spare = self.spare, state
        # The default mode checks every index, and for that writes to a buffer of its own first.
        return state.take(index, axis=1, out=result, mode="clip")

    def fourier(self, state: ComplexArray, size: int, inner: int, inverse: bool) -> ComplexArray:
        view = state.reshape(-1, size, inner)
        (np.fft.fft if inverse else np.fft.ifft)(view, axis=1, norm="ortho", out=view)
        return state

    def overlaps(
        self, bra: Array, ket: Array, size: int, inner: int, unit: complex | None
    ) -> Array:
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

    def products(self, bra: ComplexArray, ket: ComplexArray) -> FloatArray:
        product = np.conjugate(bra, out=self.spare[: len(bra)])
        product *= ket
        return product.real.sum(axis=0) if len(bra) > 1 else product.real[0].copy()
