"""Which log a replay plays."""

import itertools
from pathlib import Path

from ..core import InputError, Mount, Parameters
from ..core.frames import with_mounts
from .log import Log
from .opening import open_log
from .parameter_file import load_parameters


def chosen_log(bag: str, track: float, data: str, params: str) -> Log:
    """Return a bag, or a Snapir track (downloaded if no folder is named), or the simulated dive."""
    if bag and (track or data):
        raise InputError("give either bag, or track and data")
    if bag:
        return open_log(bag, params or None)
    from . import download, simulator, snapir  # scipy is slow to import

    if track != round(track) or (data and not track):
        raise InputError("track must be a Snapir trajectory's number, 1 to 13")
    if track and not data:
        download.download(download.default_folder(), [round(track)])
    log = (
        snapir.snapir_log(data or download.default_folder(), round(track))
        if track
        else simulator.simulate()
    )
    if params:
        log.parameters = load_parameters(params)
        log.files += (Path(params),)
    return log


def settled_parameters(log: Log) -> Parameters:
    """Return the log's parameters, with the mounts from its first TF messages filled in."""
    early = itertools.islice(log, 2000)
    return with_mounts(log.parameters, [event for event in early if isinstance(event, Mount)])
