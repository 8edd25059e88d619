"""The trainable values that a callable holds, and copies of it that hold other values."""

from .holders import CACHED, is_filled, original
from .ownership import codes, is_users
from .search import (
    QUICK,
    THOROUGH,
    Holdings,
    in_containers,
    is_real_or_complex,
    is_trainable,
    reached,
)

__all__ = [
    "CACHED",
    "QUICK",
    "THOROUGH",
    "Holdings",
    "codes",
    "in_containers",
    "is_filled",
    "is_real_or_complex",
    "is_trainable",
    "is_users",
    "original",
    "reached",
]
