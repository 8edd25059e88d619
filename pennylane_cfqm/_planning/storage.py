"""A plan's file: its envelope, its limits, and writing it safely. ``encoding`` has the fields."""

import hashlib
import json
import os
import secrets
import shutil
from pathlib import Path

from . import encoding
from .blueprint import Blueprint
from .encoding import Fields

FORMAT = "pennylane-cfqm plan"
VERSION = 1
# The planner lists at most a million edges, which take up to 30 MB.
MAX_BYTES = 40 * 2**20


def save(plan: Blueprint, path: str | os.PathLike[str]) -> None:
    fields = {"format": FORMAT, "version": VERSION, **encoding.encoded(plan)}
    content = _readable(fields | {"checksum": checksum(fields)}).encode()
    if len(content) > MAX_BYTES:
        raise ValueError(
            f"This plan takes {len(content):,} bytes, and a plan's file may have {MAX_BYTES:,}. "
            "Plan the time in parts."
        )
    # Through a link, it is the file linked to that is replaced.
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save the plan: there is no folder {target.parent}.")
    if target.exists() and not target.is_file():
        kind = IsADirectoryError if target.is_dir() else OSError
        raise kind(f"Cannot save the plan: {target} is not a regular file.")
    draft = target.with_name(f".plan-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Blueprint:
    with Path(path).open("rb") as file:
        # A pipe has no size to ask for, so the read is limited too.
        oversized = os.fstat(file.fileno()).st_size > MAX_BYTES
        content = b"" if oversized else file.read(MAX_BYTES + 1)
    try:
        if oversized or len(content) > MAX_BYTES:
            raise ValueError(f"it is too large. A plan's file has at most {MAX_BYTES:,} bytes")
        return encoding.decoded(_opened(content))
    except RecursionError:
        raise ValueError(f"Cannot load the plan {path}: it is nested too deeply.") from None
    except (ValueError, OverflowError) as error:
        raise ValueError(f"Cannot load the plan {path}: {str(error).rstrip('.')}.") from None


def checksum(fields: Fields) -> str:
    """It covers the values only, and not their order, their spacing, or 1.0 written as 1."""
    values = {key: value for key, value in fields.items() if key != "checksum"}
    plain = json.loads(json.dumps(values), parse_int=float, parse_float=lambda x: float(x) + 0.0)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def _opened(content: bytes) -> Fields:
    """The fields of a whole plan of a known version."""
    try:
        # Given bytes, json finds the encoding, and skips a byte-order mark.
        fields = json.loads(content)
    except ValueError as error:
        raise ValueError(f"it is cut short, or is not valid JSON ({error})") from None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError(f'it is not a plan, which has "format": "{FORMAT}"')
    version = encoding.whole(fields, "version", least=1, most=None)
    if version > VERSION:
        raise ValueError(
            f"it has format version {version}, which is newer than the version {VERSION} that "
            "this release reads. Upgrade pennylane-cfqm"
        )
    if fields.get("checksum") != checksum(fields):
        raise ValueError(
            "its values have changed since it was saved, so its bound may not hold. Restore the "
            "file, or plan again"
        )
    return fields


def _readable(fields: Fields) -> str:
    """One line for each field, and for each group and row."""

    def text(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], list | dict):
            return "[\n" + ",\n".join(f"    {json.dumps(entry)}" for entry in value) + "\n  ]"
        return json.dumps(value)

    return (
        "{\n" + ",\n".join(f'  "{key}": {text(value)}' for key, value in fields.items()) + "\n}\n"
    )
