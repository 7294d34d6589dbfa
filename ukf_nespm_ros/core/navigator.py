"""The Navigator turns samples into estimates. The node and ``ukf-nespm run`` both use it."""

from .engine import Setup, pose_command
from .filter import NoiseModel
from .ins import Array
from .output import Estimate, OutputPredictor, Status, status_of
from .parameters import Parameters, with_grades
from .pipeline import Pipeline
from .problems import InputError
from .sensors import Sample


class Navigator:
    """Fuses an IMU with DVLs, depth, fixes and other aiding sensors, in any order of arrival.

    `noise_model` is needed for ``filter.process_noise: neural``; see ``logs.load_weights``.
    """

    def __init__(
        self, parameters: Parameters | None = None, noise_model: NoiseModel | None = None
    ) -> None:
        self._pipeline = Pipeline(Setup(with_grades(parameters or Parameters())), noise_model)
        self._predictor = OutputPredictor(self._pipeline)

    def add(self, sample: Sample) -> None:
        """Add one sample. An unusable sample is counted in `status` and raises no exception."""
        self._pipeline.add(sample)

    @property
    def fresh_times(self) -> Array:
        """The stamps of the IMU samples that the last IMU `add` accepted."""
        return self._pipeline.fresh_times

    def estimate(self) -> Estimate | None:
        """Return the estimate at the newest IMU sample, or None while aligning."""
        return self._predictor.newest()

    def estimates(self, times: Array) -> Estimate:
        """Return the estimates at increasing times. Times without an estimate are left out.

        A time has an estimate if the filter was aligned then, the IMU had no gap, and the time lies
        within the last IMU `add` or at most ``filter.max_delay`` before it.
        """
        return self._predictor.at(times)

    def status(self) -> Status:
        """Return the state, every sensor's counts, the biases and the findings."""
        return status_of(self._pipeline.situation(), last=self.estimate())

    def set_pose(
        self, x: float, y: float, yaw: float, sd: float | None = None, yaw_sd: float | None = None
    ) -> None:
        """Set the position (m) and yaw (rad) of base_link in ENU now. Depth and tilt are kept."""
        if self.estimate() is None:
            raise InputError("the pose cannot be set before the filter is aligned")
        initial = self._pipeline.parameters.initial
        self._pipeline.command(pose_command(complex(x, y), yaw, sd, yaw_sd, initial))

    def reset(self) -> None:
        """Restart at the next IMU sample. The counts and the corrections of the set-up are kept."""
        self._pipeline.reset()


def coast_to(navigator: Navigator, t: float) -> Estimate | None:
    """Go on without the IMU up to a stamp, and return the estimate there, if there is one."""
    pipeline = navigator._pipeline
    pipeline.tick(t + pipeline.imu.clock.shift)
    return navigator._predictor.coast()


def pipeline_of(navigator: Navigator) -> Pipeline:
    """Return the `Pipeline`, so that this package can observe, command, save and resume it."""
    return navigator._pipeline
