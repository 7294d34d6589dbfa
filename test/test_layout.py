"""Imports point one way, and only the nodes know ROS."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import ukf_nespm_ros

ROOT = Path(ukf_nespm_ros.__file__).parent
LAYERS = ["core", "messages", "logs", "analysis", "ros", "cli"]


def imported_by(layer):
    names = set()
    for file in (ROOT / layer).rglob("*.py"):
        package = ".".join(file.relative_to(ROOT.parent).parts[:-1])
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                names |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                names |= {f"{module}.{each.name}" for each in node.names}
    return [name.split(".") for name in names]


def test_every_package_is_a_layer():
    assert {file.parent.name for file in ROOT.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down_and_only_the_nodes_import_ros(layer):
    names = imported_by(layer)
    own = {name[1] for name in names if name[0] == ROOT.name}
    assert "core" in own and not own & set(LAYERS[LAYERS.index(layer) + 1 :])
    ros = {name[0] for name in names if name[0].startswith("rcl") or name[0].endswith("_msgs")}
    assert bool(ros) == (layer == "ros")


def test_the_core_needs_numpy_alone():
    outside = {name[0] for name in imported_by("core")} - sys.stdlib_module_names
    assert outside == {ROOT.name, "numpy", "numba"}
