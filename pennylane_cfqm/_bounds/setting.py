"""A problem as the judges see it."""

from dataclasses import dataclass, field
from typing import TypeVar

from .._circuit.layout import Drive, Layout
from .._coefficients.fits.enclosure import Enclosure
from .._common.pauli import Word

LayoutT = TypeVar("LayoutT", bound=Layout)


@dataclass(frozen=True)
class Setting:
    """H at the present parameters. It is hashable, so that a judge or a plan is made only once.

    ``columns`` are the words of the enclosure, the identity included.
    """

    enclosure: Enclosure
    columns: tuple[Word, ...]
    corners: tuple[float, ...]
    drive: Drive = field(compare=False)

    def fitted(self, layout: LayoutT) -> LayoutT:
        """The layout, ready to make its data for this H."""
        return layout.fitted(self.enclosure, self.columns, self.drive)
