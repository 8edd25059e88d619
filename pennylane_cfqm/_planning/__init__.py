"""Searches for the fewest steps, the grid, the scheme and the groups."""
