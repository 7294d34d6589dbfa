"""OpenDroneMap's geo.txt: each image's position, angles and accuracy.

Its yaw, pitch and roll are those of an aircraft whose camera looks straight down, with the top of
the image ahead. A camera that looks at the horizon thus has a pitch of 90 degrees.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...core import Estimate, InputError
from ...core.ins import Array
from ...core.ins.algebra import Quaternion, compose, from_rpy, rotate
from ...logs.given_times import GivenTimes
from .poses import Point, attitude_of
from .projection import Projection
from .survey import NO_NORTH, angles_of

_IMAGE = re.compile(r"\.(jpe?g|png|tiff?|dng|nef|raw|bmp)$", re.IGNORECASE)
_NAMED = re.compile(r"image|file|photo|picture|^name$", re.IGNORECASE)
_FROM_CAMERA = from_rpy((0.0, -0.5 * math.pi, 0.0))
"""The aircraft's forward-left-up axes in a camera's frame, whose x looks and whose z is up."""
_FROM_OPTICAL = from_rpy((math.pi, 0.0, -0.5 * math.pi))
"""The same in an optical frame, whose z looks and whose y is down."""


def image_names(given: GivenTimes) -> list[str]:
    """Return the file names in a table of times, without their folders."""
    images = [cells for _, cells in given.columns if _IMAGE.search(next(filter(None, cells), ""))]
    found = images or [cells for name, cells in given.columns if _NAMED.search(name)]
    if not found:
        raise InputError(f"--odm needs the images' names: give {given.name} a column named image")
    names = [re.split(r"[/\\]", cell)[-1] for cell in found[0]]
    if bad := [name for name in names if len(name.split()) != 1 or name[0] == "#"]:
        rule = "no name in geo.txt may be empty, hold a space or begin with #"
        raise InputError(f"--odm: {given.name} has the image {bad[0]!r}, but {rule}")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"--odm: {given.name} has {twice[0]} twice, and geo.txt has no folders")
    return names


def geo_text(
    names: list[str], camera: Estimate, point: Point, projection: Projection
) -> Iterator[str]:
    """Yield the file's lines. An image without a position is left out."""
    roll, pitch, yaw = angles_of(_aircraft(camera, point))
    angles = np.where(camera.sd[:, 5] < NO_NORTH, [yaw, pitch, roll], math.nan)
    accuracy = np.hypot(*camera.sd[:, :2].T), camera.sd[:, 2]
    place = *projection.project(*camera.geodetic[:, :2].T), camera.position[:, 2]
    yield f"{projection.name}\n"
    form = "%s" + " %.4f" * 8 + "\n"
    for name, row in zip(names, np.transpose([*place, *angles, *accuracy]).tolist(), strict=True):
        if math.isfinite(row[0]):
            yield form % (name, *row)


def about_view(camera: Estimate, point: Point) -> str:
    """Say where the camera was taken to look, so that a wrong convention is noticed."""
    sin: Array = rotate(_aircraft(camera, point), (0.0, 0.0, 1.0))[2]
    angle = math.degrees(math.asin(np.clip(np.nanmedian(sin), -1.0, 1.0)))
    side = "below" if angle >= 0.0 else "above"
    return f"the camera was taken to look {abs(angle):.0f} degrees {side} the horizon"


def _aircraft(camera: Estimate, point: Point) -> Quaternion:
    if point.rpy is None:
        return attitude_of(camera)
    return compose(attitude_of(camera), _FROM_OPTICAL if "optical" in point.frame else _FROM_CAMERA)
