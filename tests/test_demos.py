"""Every demo runs, passes its own checks, and writes what the docs show."""

import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("script", sorted(ROOT.glob("demos/*.py")), ids=lambda path: path.stem)
def test_demo(script, tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr(sys, "argv", [str(script), str(tmp_path), "--quick"])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
    shown = re.findall(
        rf"figures/({script.stem}\.png)", (ROOT / "docs/demos.md").read_text("utf-8")
    )
    for name in shown:
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
