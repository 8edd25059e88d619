"""The package installs and runs away from the checkout, and its imports run one way."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.systems import reference

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pennylane_cfqm"
WITHOUT_OPTIONAL = """
import sys
from importlib.machinery import PathFinder

class Without(PathFinder):
    @classmethod
    def find_spec(cls, name, *args):
        if name not in ("jax", "jaxlib", "torch", "catalyst", "qutip", "matplotlib"):
            return super().find_spec(name, *args)

sys.meta_path[sys.meta_path.index(PathFinder)] = Without
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readme_example_in_an_installed_copy(source, tmp_path):
    project, target = tmp_path / "project", tmp_path / "site"
    shutil.copytree(PACKAGE, project / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, project)
    pip, offline = (
        (sys.executable, "-m", "pip"),
        ("--no-deps", "--no-index", "--no-build-isolation"),
    )
    if source == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, project)
        [requirement] = tmp_path.glob("*.whl")
    else:
        author = ("-c", "user.name=test", "-c", "user.email=test@localhost")
        for command in (("init",), ("add", "."), (*author, "commit", "-m", "Copy")):
            run("git", *command, cwd=project)
        requirement = f"git+{project.as_uri()}"
    run(*pip, "install", *offline, "--no-compile", "--target", target, requirement)
    assert (target / PACKAGE.name / "py.typed").exists()

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[
        1
    ]
    script = WITHOUT_OPTIONAL + example + "print(qml.device('cfqm.qubit').name, cfqm.__file__)"
    environment = os.environ | {"PYTHONPATH": str(target), "PYTHONUTF8": "1"}
    lines = run(sys.executable, "-c", script, cwd=tmp_path, env=environment).splitlines()
    assert lines[-1] == f"cfqm.qubit {target / PACKAGE.name / '__init__.py'}"

    namespace = {}
    exec(example.partition("plan = ")[0], namespace)
    chances = abs(reference(namespace["H"], [0, 3], [0, 1, 2])[:, 0]) ** 2
    assert float(lines[0]) == pytest.approx(chances[:4].sum() - chances[4:].sum(), abs=2e-6)


def test_imports_follow_the_table_in_the_docs():
    table = (ROOT / "docs/architecture.md").read_text("utf-8").partition("| Modules |")[2]
    rows = [
        re.findall(r"`(\w+)`", row.split("|")[1]) for row in table.split("\n\n")[0].split("\n")[2:]
    ]
    rank = {name: index for index, row in enumerate(rows) for name in row}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if (
                parts != ("__init__",)
                and isinstance(node, ast.ImportFrom)
                and node.level == len(parts)
            ):
                for name in [node.module] if node.module else [alias.name for alias in node.names]:
                    assert rank[name.partition(".")[0]] <= rank[parts[0]], (path, name)
