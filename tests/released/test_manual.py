"""Users have copied the Python blocks of release 0.1.0's manual, so those run unchanged.

``manual`` holds the blocks of each page, joined. The files are never edited.
"""

from pathlib import Path

import pytest

from tests.test_docs import BLOCK, PAGES

PROGRAMS = sorted((Path(__file__).parent / "manual").glob("*.txt"))
CURRENT = ["\n".join(BLOCK.findall(page.read_text("utf-8"))) for page in PAGES]


@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.stem)
def test_program(program, tmp_path, monkeypatch):
    code = program.read_text("utf-8")
    if any(current.startswith(code) for current in CURRENT):
        pytest.skip("a page of today's manual starts with this program, and is run")
    monkeypatch.chdir(tmp_path)
    exec(compile(code, program.name, "exec"), {"__name__": "manual"})
