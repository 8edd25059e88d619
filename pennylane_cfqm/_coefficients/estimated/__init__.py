"""Estimates from samples. No certificate rests on anything here."""
