"""Published coefficients. Each table holds a first half; ``mirror`` supplies the rest.

``nan`` marks an entry that follows from the column sums (1, 0, 1/12).
"""

from math import nan

import numpy as np

Rows = list[list[float]]

# name: (order, first half, middle row or None). Blanes and Moan, Appl. Numer. Math. 56 (2006).
COMMUTATOR_FREE: dict[str, tuple[int, Rows, list[float] | None]] = {
    "CF2:1": (2, [], [1]),
    "CF4:2": (4, [[1 / 2, 1 / 6]], None),
    "CF4:3": (4, [[0, 1 / 12]], [1, 0]),
    "CF6:5": (
        6,
        [
            [0.2, 0.08734395950888931101, 0.03734395950888931101],
            [0.34815492558797391479, 0.053438272547684150, 0.00584269157837031012],
        ],
        [nan, 0, nan],
    ),
    "CF6:6": (
        6,
        [
            [0.208, 0.09023186422416794596, 0.03823186422416794596],
            [0.312, 0.04467385661651479788, 0.00439421553992544024],
            [nan, 0.01407960659498524468, nan],
        ],
        None,
    ),
}

# Legendre coefficients, not x. Alvermann and Fehske, J. Comput. Phys. 230 (2011).
# fmt: off
LEGENDRE: dict[str, tuple[int, Rows, list[float] | None]] = {
    "CF8:11": (
        8,
        [
            [0.169715531043933180094, 0.152866146944615909930,
             0.119167378745981369601, 0.068619226448029559108],
            [0.379420807516005431504, 0.148839980923180990943,
             -0.115880829186628075021, -0.188555246668412628270],
            [0.469459306644050573018, -0.379844237839363505174,
             0.022898814729462898505, 0.571855043580130805496],
            [-0.448225927391070886303, 0.362889857410989942810,
             -0.022565582830528472333, -0.544507517141613383518],
            [-0.293924473106317605374, -0.026255628265819381983,
             0.096761509131620390100, 0.000018330145571671744],
        ],
        [0.447109510586798614121, 0, -0.200762581179816221704, 0],
    ),
}
# fmt: on

# Rows alternate between T and V, from T. Blanes and Casas, J. Phys. A 39 (2006).
TWO_PART: dict[str, tuple[int, Rows, list[float] | None]] = {
    "GS6-4": (
        4,
        [
            [0.0792036964311957, 0.09254291611282037],
            [0.209515106613362, 0.09765816809214375],
            [0.353172906049774, 0],
            [-0.143851773179818, 0.008465568740915745],
            [-0.0420650803577195, -0.010601894208346705],
            [0.434336666566456, 0],
        ],
        [0.21937695575349958, 0],
    ),
    "GS10-6": (
        6,
        [
            [0.0502627644003922, 0.022059009674017884, -0.000326878764898432],
            [0.148816447901042, 0.06325193140810957, 0.03156029484304291],
            [0.413514300428344, 0.03639087263834154, 0.05639771119273678],
            [-0.132385865767784, -0.0564220584435047, 0.00004713758165544868],
            [0.0450798897943977, -0.029722051174027396, 0.0032603041391350658],
            [0.067307604692185, 0.030997085102486225, 0.001271609241968303],
            [-0.188054853819569, 0.07316095552711696, -0.008],
            [0.432666402578175, 0.086709890573243, 0.012967625],
            [0.541960678450780, -0.10825317547305482, 0],
            [nan, 0, -0.00418],
        ],
        [nan, 0, -0.019328939800613495],
    ),
}

# The first column of a two-part table is a splitting for constant Hamiltonians.
# Blanes and Moan, J. Comput. Appl. Math. 142 (2002).
SPLIT_FROM_TWO_PART = {"split4": "GS6-4", "split6": "GS10-6"}

# name: (order, Strang weights before the middle one). Kahan and Li, Math. Comp. 66 (1997).
SPLIT_FROM_STRANG: dict[str, tuple[int, list[float]]] = {
    "split8": (
        8,
        [
            0.13020248308889008088,
            0.56116298177510838456,
            -0.38947496264484728641,
            0.15884190655515560090,
            -0.39590389413323757734,
            0.18453964097831570709,
            0.25837438768632204729,
            0.29501172360931029887,
        ],
    ),
}

# name: (order, c). The passes are c[0], c[−1], c[1], c[−2], …, c[−1], c[0]. Omelyan, Mryglod and
# Folk's formula, and those of Maležič and Ostmeyer, arXiv:2601.18756.
# fmt: off
SPLIT_FROM_RAMPS: dict[str, tuple[int, list[float]]] = {
    "omelyan2": (2, [0.1931833275037836, 0.3068166724962164]),
    "MO4": (
        4,
        [0.074082572180463262, 0.232923088374338803, 0.296820560634668408,
         0.122086989386933251, -0.350153632343424469, 0.124240421767020743],
    ),
    "MO6": (
        6,
        [0.037251326545569924, 0.120600278793781562, 0.266062994460763541,
         0.163668553338143183, 0.071316838327437583, 0.058117508592333414,
         0.188707697234255120, -0.200016005078878524, 0.074145714537530386,
         0.087345801243357893, 0.044234977360777830, -0.230821838291030424,
         -0.237197828922049295, 0.056583981858007803],
    ),
}

# name: (order, a₁ b₁ a₂ b₂ … up to the middle of the palindrome). Their errors are far smaller
# when the first group, that of a, is much the largest. Blanes, Casas, Farrés, Laskar, Makazaga and
# Murua (2013).
SPLIT_FOR_LARGE_GROUP: dict[str, tuple[int, list[float]]] = {
    "ABA104": (
        4,
        [0.04706710064597250613, 0.11888191736819701995,
         0.18475693541708810692, 0.24105046055150156574,
         0.28270600567983620532, -0.27328666670532380605,
         -0.01453004174289681838, 0.82670857757125044073],
    ),
    "ABA1064": (
        4,
        [0.03809449742241219546, 0.09585888083707521061,
         0.14529871611691374929, 0.20444615314299878068,
         0.20762769572554125072, 0.21707034797899110172,
         0.43590970365152615922, -0.01737538195906509301,
         -0.65386122583278670938],
    ),
}
# fmt: on

SUZUKI = {"suzuki2": 2, "suzuki4": 4, "suzuki6": 6}

ALIASES = {"midpoint": "CF2:1"}


def mirror(half: Rows, middle: list[float] | None, parts: int = 1) -> np.ndarray:
    """Complete a table by x[m+1−i, j] = (−1)^(j+1) x[i, j], and fill in its ``nan`` entries."""
    width = len(middle or half[0])
    first = np.array(half, dtype=float).reshape(-1, width)
    last = first[::-1] * (-1.0) ** np.arange(width)
    table = np.vstack([first, *([middle] if middle else []), last])
    for part in range(parts):
        for column, total in zip(table[part::parts].T, (1, 0, 1 / 12), strict=False):
            missing = np.isnan(column)
            if missing.any():
                column[missing] = (total - np.nansum(column)) / missing.sum()
    return table
