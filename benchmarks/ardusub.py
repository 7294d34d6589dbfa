"""The time and memory of `run` on a BlueROV's telemetry, beside pymavlink reading the same file.

Usage: ardusub.py
"""

import sys
import tempfile
import time
from pathlib import Path

from endurance import cost
from pymavlink import mavutil

sys.path.append(str(Path(__file__).parents[1] / "test"))
import telemetry

OTHERS = 5
"""The number of messages that the filter does not need, for each attitude."""


def write(path: Path, seconds: float) -> None:
    """Write a dive with an A50 and Underwater GPS, and as many other messages as a real log has."""
    other = telemetry.mavlink.MAVLink_vfr_hud_message(0.1, 0.2, 90, 10, -2.0, 0.1)
    stamped = []
    for t, message in telemetry.messages(telemetry.bluerov(seconds), fixes=True):
        stamped += [(t, message), *[(t, other)] * OTHERS * (message.get_type() == "ATTITUDE")]
    telemetry.write_tlog(path, stamped)


def bare(path: Path) -> float:
    """Return the CPU seconds in which pymavlink reads every message."""
    start, log = time.process_time(), mavutil.mavlink_connection(str(path))
    while log.recv_msg():
        pass
    return time.process_time() - start


if __name__ == "__main__":
    print("| log | `run`: CPU | relative to pymavlink alone | peak memory |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        for minutes in 6, 60:
            write(path := Path(name, "dive.tlog"), 60 * minutes)
            seconds, memory, _ = cost("run", path, "--out", Path(name, f"{minutes}.csv"))
            size = f"{minutes} minutes, {path.stat().st_size / 1e6:.0f} MB"
            print(f"| {size} | {seconds:.0f} s | {seconds / bare(path):.1f} | {memory:.0f} MB |")
