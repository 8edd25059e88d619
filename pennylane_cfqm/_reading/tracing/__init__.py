"""Runs a callable with symbols along all its branches, and holds the result against real calls."""
