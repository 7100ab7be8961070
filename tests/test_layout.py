"""The import rule, and a quick start."""

import ast
import subprocess
import sys

import pytest

from tests.conftest import ROOT

MAY_IMPORT = {"hardware": set(), "dsp": set(), "positioning": set(), "receiver": {"hardware", "dsp", "positioning"}}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_each_package_imports_only_what_it_may(package):
    forbidden = {*MAY_IMPORT, "tests"} - MAY_IMPORT[package] - {package}
    paths = list((ROOT / package).rglob("*.py"))
    assert paths and not [path for path in paths if forbidden & set(imported_packages(path))]


def test_the_command_starts_without_heavy_imports():
    script = "import sys, receiver.cli; receiver.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "receiver.commands.solve" in loaded
    assert not {"numpy", "scipy", "numba", "matplotlib"} & set(loaded)
