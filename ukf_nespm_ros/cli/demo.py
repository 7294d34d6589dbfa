"""``ukf-nespm demo``: the simulated dive through the real node, as two processes over DDS."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

from ..core import InputError
from ..logs import simulate
from ..logs.files import check_target, parameter_text
from .progress import bar

_RATE = 12.0


def run_demo(plot: Path) -> None:
    """Replay the dive into the node, print its score and plot it."""
    if find_spec("rclpy") is None:
        raise InputError("the demo needs ROS 2: source it, or install this package's [ros] extra")
    check_target(plot)
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(1 + os.getpid() % 100),
        **({"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}),
    }

    def start(entry: str, *arguments: str) -> "subprocess.Popen[str]":
        program = f"from ukf_nespm_ros.ros.main import {entry}; {entry}()"
        own = f"__ns:=/demo_{os.getpid()}"
        command = [
            sys.executable,
            "-c",
            program,
            "--ros-args",
            "-r",
            own,
            "--log-level",
            "warn",
            *arguments,
        ]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)

    log = simulate()
    print(
        "A simulated dive goes through ukf_nespm_node over DDS. The first start compiles.",
        flush=True,
    )
    with tempfile.TemporaryDirectory() as folder:
        node_file = Path(folder, "params.yaml")
        node_file.write_text(
            parameter_text(log.parameters.updated({"qos.reliable": True}), log.name)
        )
        quoted = str(plot).replace("'", "''")
        node = start("filter_node", "--params-file", str(node_file), "--log-level", "fatal")
        replay = start("replay_node", "-p", f"rate:={_RATE}", "-p", f"plot:='{quoted}'")
        try:
            with bar("replaying", None):
                while replay.poll() is None and node.poll() is None:
                    time.sleep(0.1)
        finally:
            failed = node.poll() is not None or replay.poll() != 0
            for process in (node, replay):
                process.terminate()
            print(node.communicate()[0] + replay.communicate()[0], end="")
    if failed:
        raise InputError("the demo's nodes stopped early; their messages are above")
    print(f"Wrote {plot}")
