"""The parameters that belong to no sensor. Those of a sensor are declared in its own file."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .schema import Triple, flag, number, text, triple


@dataclass(frozen=True)
class OriginParameters:
    latitude: float | None = number(
        None, "degrees", -89, 89, "Where base_link starts. Unset: from the first fix."
    )
    longitude: float | None = number(
        None, "degrees", -180, 360, "Where base_link starts. Unset: from the first fix."
    )
    altitude: float = number(0.0, "m", -12000, 9000, "Height of the start above the ellipsoid.")


@dataclass(frozen=True)
class InitialParameters:
    rpy: Triple | None = triple(
        None,
        "rad",
        -6.3,
        6.3,
        "Attitude of base_link in ENU at the first IMU sample. Set: output starts at once."
        " Unset: the filter aligns itself.",
    )
    rpy_sd: Triple = triple(
        (0.05, 0.05, 0.1),
        "rad",
        0,
        6.3,
        "Uncertainty of initial.rpy. Above 0.35 in yaw, the filter searches for north.",
    )
    velocity: Triple | None = triple(
        None, "m/s", -20, 20, "Velocity of base_link in ENU at the start. Unset: from the DVL."
    )
    velocity_sd: Triple = triple((0.5, 0.5, 0.5), "m/s", 0, 100, "Uncertainty of initial.velocity.")
    position_sd: float = number(0.1, "m", 0, 1e4, "How far from the origin base_link may start.")


@dataclass(frozen=True)
class FilterParameters:
    propagation: str = text(
        "nespm", "Sigma points ride the navigation cycle, or the error model.", "nespm", "linear"
    )
    process_noise: str = text(
        "adaptive",
        "IMU noise: learned while running, fixed at the imu parameters, or from ProcessNet.",
        "adaptive",
        "fixed",
        "neural",
    )
    weights: str = text("", "ProcessNet's .npz file. Empty: the one shipped for Snapir.")
    states: str = text(
        "full", "paper: its exact 12 states, with no position, depth or fixes.", "full", "paper"
    )
    alpha: float = number(0.3, "", 1e-4, 1, "Spread of the sigma points.")
    draw_interval: float = number(
        0.5, "s", 0, 1, "Longest time between two draws of the sigma points; 0 for every sample."
    )
    max_delay: float = number(
        2.0,
        "s",
        0,
        30,
        "How late a measurement may come and be fused. Fixes may have their own limit.",
    )
    gate: float = number(
        0.99999,
        "",
        0.9,
        1,
        "Share of good samples that the chi-square gate passes; 1: all, and none is excluded.",
    )
    widen_priors: bool = flag(
        True, "Widen the uncertainty of a bias, scale or mount that proves to lie outside it."
    )
    check_setup: bool = flag(
        True, "Hold the raw sensors against each other, and correct a wrong axis, scale or clock."
    )
    recovery_time: float = number(
        5.0,
        "s",
        0.5,
        600,
        "The least time for which a sensor must disagree before the filter is reset onto it. One"
        " that had long agreed waits longer.",
    )


class Frames(NamedTuple):
    map: str
    odom: str
    base: str


@dataclass(frozen=True)
class OutputParameters:
    rate: float = number(0.0, "Hz", 0, 1e4, "Estimates per second; 0 for one per IMU sample.")
    tf: bool = flag(True, "Publish /tf, where tf2_msgs is installed.")
    map_frame: str = text("map", "The frame of the best estimate.")
    odom_frame: str = text("odom", "The continuous frame.")
    base_frame: str = text("base_link", "The vehicle's frame, forward-left-up.")
    prefix: str = text(
        "", "A vehicle's name, put before the three frames and the names of its diagnostics."
    )
    smooth_odom: bool = flag(
        False, "Keep large corrections out of odom even without fixes, as is done with them."
    )
    filtered: str = text(
        "continuous",
        "What odometry/filtered holds. continuous: odom, which fixes never move. best: odom, which"
        " takes every correction. map: the best estimate, in the map frame.",
        *("continuous", "best", "map"),
    )
    map_tf: str = text(
        "auto",
        "When to publish map to odom. auto: from the first position, or once the frames differ.",
        *("auto", "always", "never"),
    )
    wait_for_enable: bool = flag(False, "Publish nothing until the service enable is called.")

    def named(self, name: str) -> str:
        """Return a name with the prefix."""
        return f"{prefix}/{name}" if (prefix := self.prefix.strip("/")) else name

    @property
    def frames(self) -> Frames:
        """The names that are published."""
        return Frames(*map(self.named, (self.map_frame, self.odom_frame, self.base_frame)))

    @property
    def odom_is_map(self) -> bool:
        """Whether odom takes every correction."""
        return self.filtered == "best" or self.map_frame == self.odom_frame


@dataclass(frozen=True)
class QosParameters:
    reliable: bool = flag(
        False, "Subscribe reliably: nothing is lost, but best-effort publishers go unheard."
    )


@dataclass(frozen=True)
class ResumeParameters:
    file: str = text(
        "", "Where the node and `run` keep their state, to carry on from. Empty: nowhere."
    )
    max_age: float = number(
        300.0, "s", 0, 1e6, "A state further than this before the first IMU sample is not used."
    )


class Settings:
    """All groups of parameters by name: what the layers see of the public `Parameters`."""

    origin: OriginParameters
    initial: InitialParameters
    filter: FilterParameters
    output: OutputParameters
    resume: ResumeParameters
    further: tuple[tuple[str, Any], ...]
    """name and group of each sensor that is not an argument of `Parameters`, such as dvl2"""

    def __getattr__(self, name: str) -> Any:
        """Return a sensor's group."""
        raise AttributeError(name)
