"""Multi-product formulas: weighted sums of runs with different steps, which raise the order."""

from .formula import MultiProduct
from .template import MultiProductEvolution
from .weights import multi_product_weights

__all__ = ["MultiProduct", "MultiProductEvolution", "multi_product_weights"]
