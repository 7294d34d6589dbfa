"""The column names that people and their programs use. Names here have only letters and digits."""

from typing import NamedTuple


class Column(NamedTuple):
    unit: str = ""
    aliases: str = ""
    """Other names for the column, separated by spaces."""
    hints: str = ""
    """Words that suggest this column in a name, but are too ambiguous to accept."""


def _axes(letter: str, unit: str, stems: str, axes: str = "xyz") -> dict[str, Column]:
    return {
        letter + k: Column(unit, " ".join(f"{stem}{k} {k}{stem}" for stem in stems.split()))
        for k in axes
    }


COLUMNS = {
    "t": Column(
        "s",
        "time timestamp stamp times timeus timems timeboot datetime date utc utctime timeutc"
        " unixtime epoch epochtime rostime sec secs seconds",
    ),
    **_axes("a", "m/s^2", "a acc accel accelerometer acceleration linacc linearacceleration arss"),
    **_axes("g", "rad/s", "g w gyr gyro gyroscope omega rate angvel angular angularvelocity wrss"),
    **_axes("v", "m/s", "v vel velocity linear linearvelocity"),
    **_axes("q", "", "q quat quaternion orientation qrs", "xyzw"),
    **_axes("", "m", "p pos pose position point translation prsr"),
    "yaw": Column("rad", "psi", "heading course theta orientation qw"),
    "depth": Column("m", "d z positionz posz pointz depthz depthdata fielddata up down"),
    "pressure": Column("Pa", "press fluidpressure abspressure pressabs"),
    "velocity": Column("m/s", "v vel beamvelocity"),
    **_axes("u", "", "u unit direction"),
    "range": Column("m", "distance slantrange dist"),
    "altitude": Column("m", "alt altitudeabovebottom rangetobottom bottomrange"),
    "height": Column("m", "tide level waterlevel sealevel tideheight prediction predicted"),
    "lat": Column("deg", "latitude"),
    "lon": Column("deg", "longitude long lng"),
    "sd": Column(
        "",  # the same unit as the table's values
        "std stddev stdev sigma standarddeviation fom figureofmerit accuracy horizontalaccuracy"
        " hacc eph",
        "sd std sigma var variance cov error err uncertainty hdop rms",
    ),
    "valid": Column(
        "",
        "isvalid velocityvalid velvalid beamvelocitiesvalid validity lock locked bottomlock",
        "valid invalid status flag ok good quality lock",
    ),
}
EXPORTS = {
    # The stamp in a message's header, which is preferred to the time of its arrival.
    "stamp": ("headerstamp",),
    "whole": ("headerstampsec", "headerstampsecs", "stampsec", "stampsecs", "sec", "secs"),
    "nano": (
        *("headerstampnanosec", "headerstampnsec", "headerstampnsecs"),
        *("stampnanosec", "stampnsec", "stampnsecs", "nanosec", "nsec", "nsecs"),
    ),
    "status": ("statusstatus",),
}
"""Fields of exported ROS messages that are read but are not columns of a table."""
VARIANCES = {
    "lat": [("positioncovariance", 3, 2)],
    "x": [("posecovariance", 6, 2)],
    "vx": [("twistcovariance", 6, 3), ("velocitycovariance", 3, 3), ("velocitycovar", 3, 3)],
}
"""The covariance matrices that can give `sd`, by the first value column of a table.

Each entry holds the matrix's name, its size, and the number of leading axes that are used.
"""
