"""A progress line for work that turns out to be long. It shows on a terminal only."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

# Work that ends sooner shows nothing.
DELAY_SECONDS = 2.0

_BAR: ContextVar["tqdm | None"] = ContextVar("bar", default=None)


@contextmanager
def progress(title: str) -> Iterator[None]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm

    line = "{desc}: {elapsed}, {n:,} step bounds{postfix}"
    with tqdm(desc=title, delay=DELAY_SECONDS, leave=False, miniters=0, bar_format=line) as bar:
        token = _BAR.set(bar)
        try:
            yield
        finally:
            _BAR.reset(token)


def advance(steps: int = 0, note: str | None = None) -> None:
    if (bar := _BAR.get()) is not None:
        if note is not None:
            bar.set_postfix_str(note, refresh=False)
        bar.update(steps)
