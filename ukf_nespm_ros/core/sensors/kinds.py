"""Every kind of aiding sensor."""

from .depth import Depth
from .dvl import Dvl
from .fix import Fix
from .heading import Heading
from .life_cycle import Aid
from .samples import DepthSample, DvlSample, FixSample, HeadingSample, PressureSample

AIDS: dict[type, type[Aid]] = {
    DvlSample: Dvl,
    DepthSample: Depth,
    PressureSample: Depth,
    FixSample: Fix,
    HeadingSample: Heading,
}
