"""The truncated Magnus operator of one step."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from .._common import frameworks
from .._common.checks import positive_integer
from .._common.pauli import IDENTITY, Word, anticommuting
from .._common.word_operators import as_operator
from .._reading.edges import node_times, starts_and_lengths
from .._reading.operators import word_product
from .._reading.problem import Problem, read_problem
from .._schemes.quadrature import gauss, moment_matrix

MAX_PRODUCTS = 2_000_000

# The paper's Ω by order. The key (j, …, k) stands for the nested commutator [α_j, [… α_k]].
_SERIES: dict[int, dict[tuple[int, ...], float]] = {
    2: {(1,): 1},
    4: {(1,): 1, (1, 2): -1 / 12},
    6: {(1,): 1, (3,): 1 / 12, (1, 2): -1 / 12, (2, 3): 1 / 240, (1, 1, 3): 1 / 360}
    | {(2, 1, 2): -1 / 240, (1, 1, 1, 2): 1 / 720},
}


class _Sum(NamedTuple):
    """Distinct words, and an array of their real coefficients."""

    words: list[Word]
    values: Any


def magnus_generator(hamiltonian: Any, time: Any, order: int = 4, *, params: Any = None) -> Any:
    """The Hermitian operator G for which exp(−iG) is the truncated Magnus propagator of one step.

    The error of exp(−iG) falls as the step's length to the power ``order + 1``. H is evaluated at
    ``order / 2`` Gauss–Legendre nodes.

    Args:
        hamiltonian: In any form that :class:`CFQMEvolution` takes.
        time: The step ``(t0, t1)``, or ``T`` for ``(0, T)``. It may be trainable.
        order: 2, 4 or 6.
        params: The first argument of the hamiltonian's functions. It may be trainable.

    Returns:
        A sum of Pauli words on H's wires, which is not queued. If H has terms in a Fourier basis,
        its commutators stay as products of operators.

    Example:
        >>> magnus_generator(lambda t: qml.Z(0) + t * qml.X(0), (0, 1), 2)
        1.0 * Z(0) + 0.5 * X(0)
    """
    order = positive_integer(order, "order")
    if order not in _SERIES:
        raise ValueError(f"order must be 2, 4 or 6, got {order}.")
    problem = read_problem(hamiltonian, time, params)
    alphas = _alphas(problem, order // 2)
    wires = problem.hamiltonian.wires
    grad_flagged = problem.grad_flagged
    with qml.QueuingManager.stop_recording():
        if any(word.frame for word in alphas[0].words):
            operators = [_operator(alpha, wires, grad_flagged) for alpha in alphas]
            nested = _nested(operators, _SERIES[order], _operator_bracket)
            return qml.sum(*(qml.s_prod(c, nested[key]) for key, c in _SERIES[order].items()))
        nested = _nested(alphas, _SERIES[order], _bracket)
        words = [word for key in _SERIES[order] for word in nested[key].words]
        values = [c * nested[key].values for key, c in _SERIES[order].items()]
        total = _collected(words, qml.math.concatenate(values))
        return _operator(total, wires, grad_flagged)


def _alphas(problem: Problem, count: int) -> list[_Sum]:
    """The paper's α_1 … α_count, times i, from the integrals of H against powers of time."""
    # Each piece between H's own jumps has its own nodes, so that the integrals stay right.
    edges = problem.edges(problem.steps(1))
    nodes, weights = gauss(count)
    starts, lengths = starts_and_lengths(edges)
    times = node_times(starts, lengths, nodes)
    values = problem.hamiltonian.values(times)
    words = problem.hamiltonian.words
    name = frameworks.common_framework([values, edges])
    values, lengths = frameworks.adopt(values, name), frameworks.adopt(lengths, name)
    if len(lengths) == 1:
        places = frameworks.adopt(nodes, name)
    else:
        places = frameworks.adopt((times - edges[0]) / (edges[-1] - edges[0]) - 0.5, name)
    measure = (lengths[:, None] * frameworks.adopt(weights, name)).reshape(-1)
    moments = frameworks.stack([measure, measure * places, measure * places * places][:count])
    # With the first value taken out, a constant coefficient gives exact zeros past α_1.
    inverse = frameworks.adopt(np.linalg.inv(moment_matrix(count, count)), name)
    rows = list(inverse @ moments @ (values - values[0]))
    rows[0] = rows[0] + lengths.sum() * values[0]
    if name is None and not any(word.frame for word in words):
        return [_Sum([words[i] for i in np.flatnonzero(row)], row[row != 0]) for row in rows]
    return [_Sum(list(words), row) for row in rows]


def _nested(alphas: list[Any], keys: Any, bracket: Any) -> dict[tuple[int, ...], Any]:
    found: dict[tuple[int, ...], Any] = {(j,): alpha for j, alpha in enumerate(alphas, 1)}
    tails = {key[i:] for key in keys for i in range(len(key) - 1)}
    for key in sorted(tails, key=len):
        found[key] = bracket(alphas[key[0] - 1], found[key[1:]])
    return found


def _operator_bracket(a: Any, b: Any) -> Any:
    return qml.sum(qml.s_prod(-1j, qml.prod(a, b)), qml.s_prod(1j, qml.prod(b, a)))


def _bracket(a: _Sum, b: _Sum) -> _Sum:
    """−i[A, B], which is to A and B what the commutator is to −iA and −iB."""
    if not (a.words and b.words):
        return _Sum([], a.values[:0])
    rows, columns = _anticommuting(a.words, b.words)
    products = [word_product(a.words[i], b.words[j]) for i, j in zip(rows, columns, strict=True)]
    signs = np.array([2.0 if power == 1 else -2.0 for _, power in products])
    signs = frameworks.adopt(signs, frameworks.framework(a.values))
    return _collected([word for word, _ in products], signs * a.values[rows] * b.values[columns])


def _anticommuting(left: list[Word], right: list[Word]) -> tuple[np.ndarray, np.ndarray]:
    found, total, batch = [], 0, max(MAX_PRODUCTS // len(right), 1)
    for start in range(0, len(left), batch):
        odd = anticommuting(left[start : start + batch], right).tocoo()
        found.append(np.array([odd.row + start, odd.col], dtype=int))
        if (total := total + odd.nnz) > MAX_PRODUCTS:
            raise ValueError(
                f"order asks for a commutator of more than {MAX_PRODUCTS:,} products of Pauli "
                "words. Use a lower order, or CFQMEvolution, which needs no commutator."
            )
    rows, columns = np.concatenate(found, axis=1)
    return rows, columns


def _collected(words: list[Word], values: Any) -> _Sum:
    """Add up the values of equal words, by indexing alone, which every framework differentiates."""
    if not words:
        return _Sum([], values)
    places: dict[Word, list[int]] = {}
    for index, word in enumerate(words):
        places.setdefault(word, []).append(index)
    by_count: dict[int, list[Word]] = {}
    for word, indices in places.items():
        by_count.setdefault(len(indices), []).append(word)
    sums = [values[np.array([places[w] for w in alike])].sum(1) for alike in by_count.values()]
    return _Sum([word for alike in by_count.values() for word in alike], qml.math.concatenate(sums))


def _operator(terms: _Sum, wires: Sequence[Any], grad_flagged: bool) -> Any:
    values = terms.values
    if not frameworks.framework(values):
        values = qml.numpy.array(values, requires_grad=True) if grad_flagged else values.tolist()
    words = [qml.I(wires) if w == IDENTITY else as_operator([w], wires) for w in terms.words]
    ops = [qml.s_prod(values[i], word) for i, word in enumerate(words)]
    if not ops or tuple(qml.wires.Wires.all_wires([op.wires for op in ops])) != tuple(wires):
        # qml.matrix orders the wires as it meets them, and G's should be H's.
        ops.insert(0, qml.s_prod(0.0, qml.I(wires)))
    return qml.sum(*ops) if ops[1:] else ops[0]
