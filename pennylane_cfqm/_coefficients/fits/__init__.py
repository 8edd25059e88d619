"""Polynomials that follow the coefficients on steps, with bounds on what they miss."""
