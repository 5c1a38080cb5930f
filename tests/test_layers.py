"""The folders depend on each other as docs/architecture.md says."""

import ast
from importlib.util import find_spec

import pytest

import driftopt
from support import ROOT

LIBRARY = ROOT / "src" / "driftopt"
HELPERS = {"arrays", "errors", "limits", "progress", "sampling", "storage"}
CORE = {"problem", "solve", "paper", "simulation"}


def imported_by(part):
    """The library's modules that the files of a folder, or one module, import anywhere."""
    files = [*(LIBRARY / part).rglob("*.py"), *LIBRARY.glob(f"{part}.py")]
    assert files
    found = set()
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_bytes()))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports would escape this test"
            found |= {module_of(node.module, alias.name) for alias in node.names}
    return {name.removeprefix("driftopt.") for name in found if name.startswith("driftopt.")}


def module_of(parent, name):
    if parent == "driftopt":
        return f"driftopt.{driftopt._HOMES.get(name, name)}"
    is_package = parent.startswith("driftopt.") and find_spec(parent).submodule_search_locations
    return f"{parent}.{name}" if is_package and find_spec(f"{parent}.{name}") else parent


@pytest.mark.parametrize("part", sorted(CORE | HELPERS))
def test_the_core_imports_none_of_our_own_methods(part):
    assert {name.split(".")[0] for name in imported_by(part)} <= CORE | HELPERS


def test_the_tracker_has_one_interface_to_the_estimator():
    used = {name for name in imported_by("tracking") if name.startswith("estimation")}
    assert used == {"estimation.online"}
