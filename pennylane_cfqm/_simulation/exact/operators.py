"""The constant operators of the drives, as sparse matrices."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._common.pauli import Fourier, Word

MAX_ENTRIES = 2**27
_BLOCK = 2**21  # entries of the vectors that one sparse product takes

Convolution = Callable[[np.ndarray, np.ndarray], np.ndarray]


class _Block(NamedTuple):
    """The operators of some drives in one frame, side by side."""

    frame: Fourier | None
    drives: list[int]
    matrix: sparse.csr_array


class Operators:
    """The operator Σ_j weights[d, j]·words[j] of each drive d, of which drive 0 is constant.

    Words that flip the same wires share their matrix entries.
    """

    def __init__(self, weights: sparse.csr_array, words: Sequence[Word], wires: int) -> None:
        self.wires, self.size = wires, 2**wires
        self.norms = np.abs(weights).sum(axis=1)
        terms: dict[tuple[Fourier | None, int], dict[int, list[tuple[Word, float]]]] = {}
        listed = weights.tocoo()
        for drive, j, weight in zip(listed.row.tolist(), listed.col, listed.data, strict=True):
            word = words[j]
            terms.setdefault((word.frame, drive), defaultdict(list))[word.x].append((word, weight))
        entries = self.size * sum(map(len, terms.values()))
        if entries > MAX_ENTRIES:
            raise ValueError(
                f"hamiltonian needs {entries:,} sparse matrix entries on its {wires} wires, and "
                f"the limit of exact_evolution is {MAX_ENTRIES:,}. Use fewer wires or terms."
            )

        # Many diagonal drives, such as a field on each spin, are summed once for each step.
        diagonal = [d for (frame, d), masks in terms.items() if frame is None and d and 0 in masks]
        self.diagonal = diagonal if len(diagonal) > 3 and wires > 5 else []
        self.diagonals = np.array([self._entries(terms[None, d].pop(0)) for d in self.diagonal])

        frames: dict[Fourier | None, list[int]] = defaultdict(list)
        for (frame, drive), masks in terms.items():
            frames[frame] += [drive] if masks else []
        self.blocks, most = [], max(1, min(_BLOCK // self.size, 32))
        for frame, members in frames.items():
            for some in (members[i : i + most] for i in range(0, len(members), most)):
                matrices = [self._matrix(terms[frame, drive]) for drive in some]
                self.blocks.append(_Block(frame, some, sparse.hstack(matrices, format="csr")))

    def _index_mask(self, mask: int) -> int:
        """Position 0 is the most significant bit of an index."""
        return int(f"{mask:0{self.wires}b}"[::-1], 2)

    def _entries(self, terms: list[tuple[Word, float]]) -> np.ndarray:
        """The one entry in each row of a sum of words that flip the same wires."""
        rows, total = np.arange(self.size), np.zeros(self.size)
        for word, weight in terms:
            # A word is (−i)^|x & z| Z^z X^x.
            phase = (1, -1j, -1, 1j)[(word.x & word.z).bit_count() % 4]
            odd = np.bitwise_count(rows & self._index_mask(word.z)) & 1
            total = total + np.where(odd, -weight * phase, weight * phase)
        return total

    def _matrix(self, masks: dict[int, list[tuple[Word, float]]]) -> sparse.csr_array:
        rows = np.arange(self.size, dtype=np.int32)
        columns = rows[:, None] ^ np.array([self._index_mask(x) for x in masks], dtype=np.int32)
        data = np.stack([self._entries(terms) for terms in masks.values()], axis=1)
        starts = np.arange(self.size + 1, dtype=np.int32) * len(masks)
        matrix = sparse.csr_array((data.ravel(), columns.ravel(), starts), (self.size, self.size))
        matrix.eliminate_zeros()
        return matrix

    def convolution(self, powers: np.ndarray, columns: int) -> Convolution:
        """The map (ψ, lags) → Σ_j H_lags[j] ψ[j], where H_k = Σ_d powers[step, k, d]·operator d.

        ψ is ``[j, step, row, column]``, and the result lacks the first axis. The lags fall to 0,
        and then from the highest power, as they do in a ring buffer.
        """
        fields = powers[..., self.diagonal] @ self.diagonals if self.diagonal else None
        if fields is not None and columns < 4:
            # NumPy is slow to broadcast along a short axis.
            fields = fields.repeat(2 * columns, axis=-1)
        coefficients = [powers[..., block.drives].transpose(0, 2, 1) for block in self.blocks]

        def apply(states: np.ndarray, lags: np.ndarray) -> np.ndarray:
            count, steps, size, _ = states.shape
            flat = states.view(float).reshape(count, steps, -1).transpose(1, 0, 2)
            total = np.zeros(states.shape[1:], complex)
            for block, table in zip(self.blocks, coefficients, strict=True):
                if block.drives == [0]:
                    mixed = states[lags.argmin()] * table[:, :, :1]
                else:
                    mixed = (table[..., lags] @ flat).view(complex)
                mixed = mixed.reshape(steps, len(block.drives), size, -1)
                total += self._product(block, mixed)
            if fields is not None:
                real = flat.reshape(steps, count, fields.shape[-1], -1)
                wrap = lags[0] + 1
                for some in (slice(wrap), slice(wrap, None))[: 1 + (count > wrap)]:
                    part = np.einsum("sjn,sjnc->snc", fields[:, some][:, ::-1], real[:, some])
                    total += part.reshape(steps, size, -1).view(complex)
            return total

        return apply

    def _product(self, block: _Block, vectors: np.ndarray) -> np.ndarray:
        """Σ_d operator d · vectors[step, d]."""
        steps, count = vectors.shape[:2]
        vectors = self._transformed(vectors, block.frame, False)
        stacked = np.ascontiguousarray(vectors.transpose(1, 2, 0, 3)).reshape(count * self.size, -1)
        # SciPy would copy a real matrix to complex numbers for every product.
        if block.matrix.dtype == complex:
            product = block.matrix @ stacked
        elif stacked.shape[1] == 1 and self.size > 512:
            product = block.matrix @ stacked.real + 1j * (block.matrix @ stacked.imag)
        else:
            product = (block.matrix @ stacked.view(float)).view(complex)
        product = product.reshape(self.size, steps, -1).transpose(1, 0, 2)
        return self._transformed(product, block.frame, True)

    def _transformed(self, vectors: np.ndarray, frame: Fourier | None, back: bool) -> np.ndarray:
        """F, or with ``back`` F†, on the last axis but one."""
        if frame is None:
            return vectors
        register = [1 + position for position in frame.positions]
        last = list(range(-len(register), 0))
        tensor = vectors.reshape(-1, *[2] * self.wires, vectors.shape[-1])
        tensor = np.moveaxis(tensor, register, last)
        # The quantum transform has the sign of NumPy's inverse one.
        fft = np.fft.ifft if frame.inverse == back else np.fft.fft
        result = fft(tensor.reshape(-1, 2 ** len(register)), norm="ortho").reshape(tensor.shape)
        return np.moveaxis(result, last, register).reshape(vectors.shape)
