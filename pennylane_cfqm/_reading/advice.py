"""Names the way out of mistakes in a Hamiltonian that would otherwise fail deep in a library."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from traceback import walk_tb

from .._common.callers import module_of, outer_frames, package_of

BATCH = (
    "There is no batch dimension: give each term one number, and loop over the batch or use "
    "jax.vmap."
)
_CAPTURED = (
    "Under qml.capture.enable(), an operator that is built in the QNode is a placeholder with no "
    "terms. Build it outside the QNode, or inside a function H(t)."
)
_FOREIGN = {
    "qiskit": "Convert it to a PennyLane operator first, with qml.from_qiskit_op or from its "
    "to_sparse_list().",
    "qutip": "Write the list [H0, [H1, f1], ...] with qml.Hermitian(qobj.full(), wires) for each "
    "operator.",
}


def for_non_operator(*values: object) -> str:
    """How to get a PennyLane operator in place of one of these, if it is a known look-alike."""
    for value in values:
        if type(getattr(value, "aval", None)).__name__ == "AbstractOperator":
            return _CAPTURED
        if advice := _FOREIGN.get(type(value).__module__.partition(".")[0]):
            return advice
    return ""


def for_failed_calls(errors: Sequence[Exception], held: Iterable[object]) -> str:
    """Why a callable that holds these trainable values fails when it is called with a float."""
    if for_non_operator(*held) == _CAPTURED:
        return _CAPTURED
    for error in errors:
        *_, (frame, _) = walk_tb(error.__traceback__)
        is_ambiguous = "more than one" in str(error) and package_of(frame) == "pennylane"
        if is_ambiguous or BATCH in str(error):
            return f"A coefficient must be one number, and one is an array. {BATCH}"
    if "must be Tensor, not float" in str(errors[-1]):
        return (
            "It is called with a plain float t, which Torch's functions refuse. Use those of numpy "
            "or qml.math, such as np.sin, on t. They take trainable tensors here too."
        )
    return ""


@contextmanager
def on_torch_vmap() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        is_mapped = any(module_of(frame) == "torch._functorch.vmap" for frame in outer_frames())
        if not is_mapped or not ("vmap" in str(error) or "storage" in str(error)):
            raise
        raise TypeError(
            "torch.vmap cannot map over params, time or a value in the hamiltonian, since the "
            "circuit is built from their numbers. Loop over the batch and torch.stack the results, "
            "or use jax.vmap."
        ) from error
