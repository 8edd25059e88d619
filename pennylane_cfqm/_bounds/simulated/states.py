"""The probes of one initial state: its distance, and the errors of its expectation values."""

from collections.abc import Hashable, Sequence
from functools import cached_property, reduce

import numpy as np

from ..._common.rounding import UNIT_ROUNDOFF
from ..._common.types import ComplexArray
from ..._reading.observables import Factor, Observable
from ..._reading.target import Target
from .probes import Probe


class OneState(Probe):
    """The target's state, with a row for each basis state of the ``evolved`` wires.

    The other wires that matter make the columns: those entangled with these, and those observed.
    """

    def __init__(
        self, target: Target, evolved: Sequence[Hashable], observables: Sequence[Observable]
    ) -> None:
        observed = [wire for each in observables for product in each for wire in product.wires]
        self.clusters = target.clusters_on([*evolved, *observed])
        self._prepared = [wire for cluster in self.clusters for wire in cluster.wires]
        # The label of each axis of the amplitudes.
        self.labels = list(dict.fromkeys([*evolved, *self._prepared]))
        self.observables, self.scale = observables, target.scale
        self.ceiling = self.scale if observables else 2.0
        self.wires, self.entries, self.size = len(evolved), 2 ** len(self.labels), 1.0

    @property
    def columns(self) -> ComplexArray:
        tensor = reduce(np.multiply.outer, [cluster.amplitudes for cluster in self.clusters])
        tensor = tensor.transpose([self._prepared.index(label) for label in self.labels])
        return np.ascontiguousarray(tensor).reshape(2**self.wires, -1)

    @cached_property
    def rounding(self) -> float:
        # A gate on k wires makes sums of 2ᵏ terms, and the sizes of its entries a matrix of norm
        # 2^(k/2) at most. Both evolved states inherit the error.
        sizes = [size for cluster in self.clusters for size in cluster.gate_sizes]
        prepared = sum(2 * (2**size + 32) * 2 ** (size / 2) for size in sizes)
        longest = max((_additions(each) for each in self.observables), default=0)
        # The norms and the inner products are sums over all the amplitudes.
        summed = 2 * self.entries + longest + 4 * len(self.labels)
        return 2 * (prepared + summed) * UNIT_ROUNDOFF

    def distance(self, one: ComplexArray, other: ComplexArray) -> float:
        if not self.observables:
            return float(np.linalg.norm(one - other))
        return float(np.abs(self.expectations(one) - self.expectations(other)).max())

    def expectations(self, columns: ComplexArray) -> ComplexArray:
        """The value of each observable."""
        tensor = columns.reshape((2,) * len(self.labels))
        values = np.zeros(len(self.observables), complex)
        for index, observable in enumerate(self.observables):
            for coefficient, factors in observable:
                image = reduce(self.applied, reversed(factors), tensor)
                values[index] += coefficient * np.vdot(tensor, image)
        return values

    def applied(self, tensor: ComplexArray, factor: Factor) -> ComplexArray:
        """The amplitudes, with one axis for each label, after a factor."""
        axes = [self.labels.index(wire) for wire in factor.wires]
        order = [*axes, *(axis for axis in range(tensor.ndim) if axis not in axes)]
        rows, matrix = tensor.transpose(order).reshape(2 ** len(axes), -1), factor.matrix
        image = np.outer(matrix, matrix.conj() @ rows) if matrix.ndim == 1 else matrix @ rows
        return image.reshape(tensor.shape).transpose(np.argsort(order))


def _additions(observable: Observable) -> int:
    """The most roundings that a term of an expectation value meets, before the inner product."""
    sums = (sum(2 ** len(wires) + 4 for wires, _, _ in factors) for _, factors in observable)
    return len(observable) + max(sums, default=0)
