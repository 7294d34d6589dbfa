"""The aiding sensors, one module each."""

from ..aiding import Aid
from ..samples import DepthSample, DvlSample, FixSample, HeadingSample, PressureSample
from .depth import Depth
from .dvl import Dvl
from .fix import Fix
from .heading import Heading

__all__ = ["AIDS", "Dvl"]

AIDS: dict[type, type[Aid]] = {
    DvlSample: Dvl,
    DepthSample: Depth,
    PressureSample: Depth,
    FixSample: Fix,
    HeadingSample: Heading,
}
