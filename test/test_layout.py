"""Imports point one way, folders are used by their exports, and only the nodes know ROS."""

import ast
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import ukf_nespm_ros
from ukf_nespm_ros.core.sensors.kinds import KINDS

ROOT = Path(ukf_nespm_ros.__file__).parent
ORDER = {
    "": "streams progress core messages logs simulation migration choice analysis ros cli",
    "core": "problems schema settings ins filter state sensors intake integrity alignment engine"
    " supervisor saving pipeline output parameters navigator smoothing warm",
    "logs": "log imu_kind files folders playback bags ardusub sources moments text_table"
    " given_times corrections opening tracks travel backfill charts",
    "analysis": "workers tables runs dive report baseline paper calibration",
}
"""What is in each package. A part imports only those before it."""


_PLAIN_WORDS = "heading", "tilt", "gyro", "pose", "range"
"""Kinds whose names the filter needs for its own angles, rates and estimates."""


def imports(folder):
    """Yield the parts of each file's name, with those of each name that it imports."""
    for file in (ROOT / folder).rglob("*.py"):
        own = file.relative_to(ROOT.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((own, tuple(each.name.split("."))) for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(own[:-1]))
                yield from ((own, (*module.split("."), each.name)) for each in node.names)


def own_imports(folder):
    return [(own[1:], name[1:]) for own, name in imports(folder) if name[0] == ROOT.name]


@pytest.mark.parametrize("package", ORDER)
def test_imports_point_one_way(package):
    order, depth = ORDER[package].split(), int(bool(package))
    present = {each.stem for each in (ROOT / package).iterdir() if each.suffix in ("", ".py")}
    assert present - {"__init__", "__pycache__"} == set(order)
    crossings = [
        (own[depth], name[depth])
        for own, name in own_imports(package)
        if name[:depth] == own[:depth] and own[depth] != "__init__" and name != ("__version__",)
    ]
    assert len(crossings) > 10
    assert not [(a, b) for a, b in crossings if order.index(b) > order.index(a)]


def test_a_folder_is_used_by_its_exports_and_no_private_name_leaves_a_file():
    exports = {(*own[:2], name[-1]) for own, name in own_imports("") if own[2:] == ("__init__",)}
    crossings = [
        (own, name)
        for own, name in own_imports("")
        if len(name) > 2 and own[:2] != name[:2] and ROOT.joinpath(*name[:2]).is_dir()
    ]
    assert len(crossings) > 100
    assert not [(own, name) for own, name in crossings if name[:3] not in exports]
    assert not [name for _, name in own_imports("") if re.match("_[^_]", name[-1])]


@pytest.mark.parametrize("package", ORDER[""].split())
def test_only_the_nodes_import_ros(package):
    tops = {name[0] for _, name in imports(package)}
    assert any(top.startswith("rcl") or top.endswith("_msgs") for top in tops) == (package == "ros")


def test_the_core_needs_numpy_alone():
    outside = {name[0] for _, name in imports("core")} - sys.stdlib_module_names
    assert outside == {ROOT.name, "numpy", "numba", "pygeomag"}  # the last two are optional


@pytest.mark.parametrize("folder", ["core/filter", "core/engine", "core/output", "ros"])
def test_no_code_here_names_an_aiding_sensor(folder):
    """Its messages may, as advice to the user."""
    names = "|".join(kind.kind for kind in KINDS if kind.samples and kind.kind not in _PLAIN_WORDS)
    spelling = re.compile(rf"({names})\d?(\.\w+)?|({names.title()}|Heading)(Sample|Parameters)?")
    for file in (ROOT / folder).glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            spelt = [getattr(node, field, None) for field in ("id", "attr", "value")]
            assert not [w for w in spelt if isinstance(w, str) and spelling.fullmatch(w)], file.name
