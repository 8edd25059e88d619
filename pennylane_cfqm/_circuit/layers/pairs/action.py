"""A circuit of slots applied to a state, each slot as one matrix."""

from ...._common.types import Array
from .counts import Shape

# Gates are fused only within a section, so short steps are joined until they have about this many.
_SECTION_SLOTS = 128


def evolve(shape: Shape, matrices: Array, state: Array, inverse: bool = False) -> Array:
    """Apply the circuit, or its inverse, to each row of ``state[batch, index]``."""
    # The simulator loads only when it is needed.
    from ...._kernel.evolve import evolve_matrices
    from ...._kernel.matrices import Section

    if not shape.positions:
        return state
    opening, step = (tuple(s.positions for s in slots) for slots in (shape.opening, shape.repeated))
    steps = shape.steps(len(matrices))
    # Each gate of a section costs some Python, which only its repeats make up for.
    joined = max(min(_SECTION_SLOTS // max(len(step), 1), steps // 8), 1)
    repeats, rest = divmod(steps, joined)
    sections = [Section(opening, 1), Section(step * joined, repeats), Section(step * rest, 1)]
    return evolve_matrices(sections, matrices, state, inverse)
