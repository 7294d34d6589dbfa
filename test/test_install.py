"""What rosdep, colcon and pip each install is enough."""

import runpy
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from support import ROOT, program

from ukf_nespm_ros import __version__

KEYS = {
    each.text for each in ElementTree.parse(ROOT / "package.xml").iter() if "depend" in each.tag
}
BY_HAND = ["rosbags", "mcap", "backports.zstd", "plotly", "pygeomag", "pynmea2", "torch"]
WITHOUT = f"import sys; sys.modules.update(dict.fromkeys({BY_HAND}))"


def settings_of(monkeypatch, *commands):
    settings = {}
    monkeypatch.setattr(pytest.importorskip("setuptools"), "setup", settings.update)
    monkeypatch.setattr(sys, "argv", ["setup.py", *commands])
    runpy.run_path(str(ROOT / "setup.py"))
    return settings


def required(monkeypatch, *commands):
    return [Requirement(k).name for k in settings_of(monkeypatch, *commands)["install_requires"]]


@pytest.mark.parametrize("commands", [("egg_info", "build", "install"), ("develop",)])
def test_colcon_leaves_pkg_resources_nothing_to_miss(monkeypatch, commands):
    assert required(monkeypatch, *commands) == []


@pytest.mark.parametrize("command", ["egg_info", "dist_info", "bdist_wheel", "editable_wheel"])
def test_rosdep_installs_what_pip_does_but_for_bags_reports_declination_and_nmea(
    monkeypatch, command
):
    names = required(monkeypatch, command)
    lacking = {n for n in names if f"python3-{n.removeprefix('Py').lower()}" not in KEYS}
    assert lacking == {"rosbags", "mcap", "backports.zstd", "plotly", "pygeomag", "pynmea2"}


def test_rosdep_is_asked_for_numba_and_for_nothing_from_pip():
    assert "python3-numba" in KEYS and not [key for key in KEYS if key.endswith("-pip")]


def test_the_nodes_load_without_what_rosdep_lacks():
    pytest.importorskip("rclpy")
    script = f"{WITHOUT}; from ukf_nespm_ros.ros import filter_node, replay_node"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_bag_without_rosbags_says_what_to_install(tmp_path):
    (tmp_path / "a.mcap").touch()
    line = [*program("cli.main", "main", WITHOUT), "run", str(tmp_path / "a.mcap")]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("error: bags need")
    assert "pip install --user --upgrade rosbags mcap" in done.stderr


def test_the_manifest_gives_colcon_no_warning(tmp_path):
    pytest.importorskip("setuptools")
    line = [sys.executable, "-Wignore", "setup.py", "egg_info", "--egg-base", str(tmp_path)]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_ubuntu_22_04_has_the_numba_that_is_asked_for(monkeypatch):
    (numba,) = settings_of(monkeypatch, "egg_info")["extras_require"]["fast"]
    assert Requirement(numba).specifier.contains("0.55.1")


def test_the_tests_are_collected_without_what_rosdep_lacks():
    """Ubuntu 22.04's pytest also lacks the option `pythonpath`, so that must not be needed."""
    arguments = ["--collect-only", "-q", "-o", "pythonpath=", "test/logs", "test/cli"]
    script = "import pytest, sys; sys.modules.update(rosbags=None, plotly=None)"
    script += f"; sys.exit(pytest.main({arguments}))"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "rosbags is not installed" in done.stdout, done.stdout


def test_the_three_version_numbers_agree(monkeypatch):
    stated = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert stated == settings_of(monkeypatch, "egg_info")["version"] == __version__
