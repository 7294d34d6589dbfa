"""Downloads the pinned revision of the Snapir data set, and verifies its checksums."""

import hashlib
import http.client
import os
import urllib.request
from collections.abc import Callable, Iterable
from pathlib import Path

from ...core import InputError
from ..files import whole
from .snapir import TRAJECTORIES, file_names, locate

COMMIT = "c2168ede00642f37019f4e856050f30b08d8de06"
_URL = f"https://raw.githubusercontent.com/ansfl/A-KIT/{COMMIT}/Data"
_LARGEST = 1 << 24


def default_folder() -> Path:
    """Return where tracks are kept when the user names no folder."""
    return Path(
        os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ukf_nespm_ros", "snapir"
    )


def download(
    folder: Path, numbers: Iterable[int] = TRAJECTORIES, done: Callable[[], None] = lambda: None
) -> None:
    """Download the files that `folder` lacks. A file with a wrong checksum is never replaced."""
    lines = Path(__file__).with_name("snapir_sums.txt").read_text().splitlines()
    sums = dict(line.split() for line in lines)
    for number in numbers:
        for name in file_names(number):
            path = locate(folder, number) / name
            url = f"{os.environ.get('UKF_NESPM_SNAPIR_URL', _URL).rstrip('/')}/{name}"
            present = path.exists()
            content = path.read_bytes() if present else _get(url, folder)
            if hashlib.sha256(content).hexdigest() != sums[name]:
                advice = ": move it away first" if present else ""
                raise InputError(
                    f"{path if present else url} does not have the pinned SHA-256 sum{advice}"
                )
            if not present:
                path.parent.mkdir(parents=True, exist_ok=True)
                with whole(path) as draft:
                    draft.write_bytes(content)
        done()


def _get(url: str, folder: Path) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=30) as response:
            return bytes(response.read(_LARGEST))
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(
            f"could not download {url} ({error}). To get the data by hand, clone"
            f" https://github.com/ansfl/A-KIT, check out {COMMIT} and copy Data/Trajectory* into"
            f" {folder}"
        ) from None
