"""The command line. Each command imports what it needs, so that --help answers at once."""

import json
import os
import sys
from enum import Enum
from pathlib import Path
from typing import Any, Optional

import typer
from typer import Argument, Option
from typer.core import TyperGroup

from .. import __version__
from ..progress import bar
from ..streams import exit_if_text_was_lost, protect_streams
from .errors import error_text
from .signals import unwinding_on_signals


class _Commands(TyperGroup):
    """Gives words to the two errors that typer takes for the end of the user's terminal."""

    def invoke(self, ctx: Any) -> Any:
        """Run the chosen command."""
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError) as error:
            cause = str(error) or type(error).__name__
            raise OSError(
                f"a file or a pipe ended too early ({cause}). An input may be cut short, or a"
                " worker process may have been stopped"
            ) from error


app = typer.Typer(cls=_Commands, add_completion=False, no_args_is_help=True)
snapir = typer.Typer(no_args_is_help=True, help="Get and convert the Snapir AUV's recordings.")
app.add_typer(snapir, name="snapir")

_LOG = Argument(..., help="A ROS 2 bag, a ROS 1 bag, a log folder, a .tlog or a .BIN.")
_DATA = Argument(..., metavar="DIR", help="The folder that holds Snapir's Trajectory folders.")
_PARAMS = Option(None, help="A parameter file to use instead of the log's own params.yaml.")
_SET = Option([], "--set", metavar="KEY=VALUE", help="Change one parameter. May be repeated.")


def _version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _top(
    version: bool = Option(
        False, "--version", callback=_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Underwater navigation from IMU and DVL with UKF-NESPM."""


@app.command()
def demo(plot: Path = Option(Path("demo.png"), help="The PNG file to write.")) -> None:
    """Run a simulated dive through the real node, over DDS."""
    from .demo import run_demo

    run_demo(plot)


class _FailOn(str, Enum):
    degraded = "degraded"
    untrusted = "untrusted"


_FAILING = {"degraded": ("degraded", "do not trust"), "untrusted": ("do not trust",)}
_VERDICT_STATUS = 3
"""The exit status for --fail-on. An error has 1, and a wrong use of the options has 2."""


@app.command()
def run(
    logs: list[Path] = Argument(
        ...,
        metavar="LOG...",
        help=f"{_LOG.help} Several logs need {{name}} in each output's path. Without it, several of"
        " ArduSub's files are joined as one dive.",
    ),
    params: Optional[Path] = _PARAMS,
    settings: list[str] = _SET,
    out: Optional[list[Path]] = Option(
        None,
        help="The track to write: F.csv, F.tum, F.geojson, F.gpx, F.mcap, or a new bag folder. May"
        " be repeated.",
    ),
    rate: Optional[float] = Option(
        None, metavar="HZ", help="Output rows per second. By default, one per IMU sample."
    ),
    smooth: bool = Option(
        False, "--smooth", help="Smooth the track with a backward pass, which uses later samples."
    ),
    report: Optional[Path] = Option(None, help="Write a self-contained HTML report."),
    at: Optional[Path] = Option(
        None, metavar="TABLE", help="Write one row at each time in this table. Implies --survey."
    ),
    at_offset: float = Option(0.0, metavar="SECONDS", help="Add this to each time of --at."),
    point: str = Option(
        "", metavar="X,Y,Z", help="Follow this point, in m. Roll, pitch and yaw in rad may follow."
    ),
    frame: str = Option("", metavar="NAME", help="Follow this frame of the bag's /tf_static."),
    survey: bool = Option(
        False, "--survey", help="Add UTC, depth, altitude, angles, easting and northing to a CSV."
    ),
    crs: str = Option("", metavar="CODE", help="The projection. The default is the UTM zone."),
    odm: Optional[Path] = Option(None, help="With --at, write OpenDroneMap's geo.txt."),
    start: str = Option("", metavar="TIME", help="Write from then: s after the start, or a date."),
    end: str = Option("", metavar="TIME", help="Write until then."),
    exclude: list[str] = Option(
        [], metavar="SENSOR,FROM,TO", help="Leave a sensor out for a time. May be repeated."
    ),
    summary: Optional[Path] = Option(None, help="Write the verdict and the figures as JSON."),
    fail_on: Optional[_FailOn] = Option(None, help="Exit with status 3 for this verdict or worse."),
    jobs: int = Option(0, min=0, help="The logs that run at once. By default, one per core."),
) -> None:
    """Filter logs at full speed."""
    from ..core import InputError
    from ..logs.corrections import exclusion_in
    from ..logs.moments import span_of
    from .batch import has_failed, is_batch, name_of, run_batch
    from .failure import opened_or_reported
    from .filtering import filter_log, overrides_in
    from .request import Point, Request, point_in

    if rate is not None and not rate > 0.0:
        raise InputError(f"--rate must be above zero, not {rate:g}")
    request = Request(
        out=tuple(out or ()),
        smooth=smooth,
        report=report,
        thin=rate is None,
        params=params,
        overrides=overrides_in([*settings, *([] if rate is None else [f"output.rate={rate}"])]),
        at=at,
        at_offset=at_offset,
        point=point_in(point) if point else Point(),
        frame=frame,
        survey=survey,
        crs=crs,
        span=span_of(start, end, "--start and --end"),
        exclude=tuple(map(exclusion_in, exclude)),
        odm=odm,
        summary=summary,
    )
    request.check()
    if is_batch(logs, request):
        summaries = run_batch(logs, request, jobs)
    else:
        request = request.named(name_of(logs[0]))
        summaries = [filter_log(opened_or_reported(logs, request), request)]
    if failed := sum(map(has_failed, summaries)):
        raise InputError(f"{failed} of {len(summaries)} logs failed")
    if fail_on and any(each["verdict"] in _FAILING[fail_on.value] for each in summaries):
        raise typer.Exit(_VERDICT_STATUS)


@app.command()
def baseline(
    logs: list[Path] = Argument(..., metavar="LOG...", help="Logs with fixes or a reference."),
    params: Optional[Path] = _PARAMS,
    settings: list[str] = _SET,
) -> None:
    """Score the filter and plain dead reckoning against fixes that neither was given."""
    from ..analysis.baseline import compared, table
    from ..core.problems import finding_of
    from .filtering import opened

    sources, results = [opened(log, params, settings) for log in logs], []
    with bar("comparing", len(sources)) as advance:
        for source in sources:
            results.append(compared(source))
            advance(1)
    print(table(results))
    for source, result in zip(sources, results, strict=True):
        warnings = [each for each in result.findings if each.level == "warning"]
        for each in (*warnings, *map(finding_of, source.remarks)):
            print(f"{each.level}: {source.name}: {each.text}", file=sys.stderr)


@app.command()
def calibrate(
    log: Path = _LOG,
    params: Optional[Path] = _PARAMS,
    settings: list[str] = _SET,
    out: Path = Option(..., help="The parameter file to write."),
    sensor: str = Option("dvl", help="Which DVL to fit: dvl, dvl2 and so on."),
) -> None:
    """Calibrate the DVL, the noise levels and the compass deviation.

    For the DVL, this fits the time offset, orientation, lever arm and scale. A fitted value is kept
    only if it improves the result.
    """
    from ..analysis.calibration import calibrate as fit
    from ..core.problems import finding_of
    from ..logs.files import parameter_text, whole
    from .filtering import opened

    source = opened(log, params, settings)
    with whole(out, source.files) as draft, bar("calibrating", 90) as advance:
        result = fit(source, advance, parallel=True, sensor=sensor)
        draft.write_text(
            parameter_text(result.parameters, f"Calibrated on {source.name}."), "utf-8", "replace"
        )
    for each in map(finding_of, source.remarks):
        print(f"{each.level}: {each.text}", file=sys.stderr)
    print(*result.lines, f"Wrote {out}", sep="\n")


@app.command()
def migrate(
    files: list[Path] = Argument(
        ...,
        metavar="EKF.yaml...",
        help="The parameter files of the filters and of navsat_transform_node.",
    ),
    out: Path = Option(..., help="The parameter file to write."),
) -> None:
    """Convert robot_localization's parameter files for this filter, and list what to check."""
    from ..logs.files import whole
    from ..migration import migrated

    with whole(out, files) as target:
        draft = migrated(files)
        title = f"From robot_localization's {', '.join(file.name for file in files)}."
        target.write_text(draft.text(title), "utf-8")
    print(*draft.lists(), "", f"Wrote {out}", sep="\n")


@app.command()
def evaluate(
    folder: Path = _DATA,
    runs: int = Option(100, min=1, help="The number of seeded runs on each test track."),
    scenario: str = Option("paper", help="paper, varying, outage, published or heading."),
    json_file: Optional[Path] = Option(None, "--json", help="Write the results to this JSON file."),
    plot: Optional[Path] = Option(
        None, help="The PNG file to write. By default it is written beside the JSON file."
    ),
    weights: Optional[Path] = Option(
        None, help="ProcessNet weights to use instead of the included ones."
    ),
    jobs: int = Option(-1, help="The number of processes; -1 for one per CPU core."),
) -> None:
    """Reproduce the paper's table: compare the filters on the same random errors."""
    from ..analysis.paper import comparison, evaluation
    from ..logs.files import check_target, whole
    from ..logs.sources import present_files

    plot = plot or (json_file and json_file.with_name(f"{json_file.stem}.plot.png"))
    for path in filter(None, (json_file, plot)):
        check_target(path, [*present_files(folder), *filter(None, [weights])])
    with bar(scenario, evaluation.count_of_runs(scenario, runs)) as advance:
        outcomes = evaluation.evaluate(
            folder, scenario, runs, str(weights or ""), jobs or -1, advance
        )
    rows = list(evaluation.table(scenario, outcomes))
    print(comparison.markdown(rows))
    if json_file:
        with whole(json_file) as draft:
            draft.write_text(json.dumps(rows, indent=1) + "\n")
    if plot:
        comparison.save_plot(outcomes, scenario, plot)


@app.command()
def train(
    folder: Path = _DATA,
    out: Path = Option(..., help="The .npz file to write."),
    seed: int = Option(0, min=0, help="The random seed for the noise and the initial weights."),
    steps: int = Option(3000, min=1, help="The number of batches for each of the two networks."),
) -> None:
    """Train ProcessNet on the paper's four training tracks. Needs PyTorch."""
    from ..analysis.paper import train as fit
    from ..logs.files import save_weights, whole
    from ..logs.sources import present_files

    with whole(out, present_files(folder)) as draft, bar("training", 2 * steps) as advance:
        network, explained = fit(folder, seed, steps, advance)
        save_weights(network, draft)
    for sensor, share in explained.items():
        print(f"The {sensor} network explains {max(0.0, share):.1%} of the variance of its labels.")
    print(f"Wrote {out}")


@snapir.command()
def download(
    folder: Path = _DATA,
    track: list[int] = Option([], help="Download only this trajectory. May be repeated."),
) -> None:
    """Download the pinned revision of the data set and verify its checksums."""
    from ..logs.sources import TRAJECTORIES
    from ..logs.sources import download as fetch

    numbers = track or TRAJECTORIES
    with bar("downloading", len(numbers)) as advance:
        fetch(folder, numbers, advance)
    print(f"{len(numbers)} trajectories in {folder} have the expected checksums.")


@snapir.command()
def convert(
    folder: Path = _DATA,
    track: int = Option(..., help="The trajectory, 1 to 13."),
    out: Path = Option(..., metavar="BAG", help="The new bag's folder."),
) -> None:
    """Write a corrected trajectory as a ROS 2 bag with its params.yaml."""
    from ..logs import snapir_log
    from ..logs.bags import write_bag

    log = snapir_log(folder, track)
    with bar(log.name, log.imu_count) as advance:
        write_bag(log, out, advance)
    print(f"Wrote {out}")


def main() -> None:
    """Run the command, turning bad input into a short message and exit status 1."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny
    protect_streams()
    try:
        with unwinding_on_signals():
            app(prog_name="ukf-nespm")
    except SystemExit as end:
        if not end.code:
            exit_if_text_was_lost()
        raise
    except Exception as error:
        if not (text := error_text(error)):
            raise
        sys.exit(f"error: {text}")
