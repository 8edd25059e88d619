"""A problem as the judges see it."""

from dataclasses import dataclass, field

from .._circuit.layout import Drive
from .._coefficients.fits.enclosure import Enclosure
from .._common.pauli import Word


@dataclass(frozen=True)
class Setting:
    """H at the present parameters. It is hashable, so that a judge or a plan is made only once.

    ``columns`` are the words of the enclosure, the identity included.
    """

    enclosure: Enclosure
    columns: tuple[Word, ...]
    corners: tuple[float, ...]
    drive: Drive = field(compare=False)
