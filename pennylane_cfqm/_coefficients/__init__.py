"""The coefficients of H as functions of time: their formulas, and what is known of them."""
