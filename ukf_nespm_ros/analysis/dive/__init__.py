"""A processed dive: its stored track, poses at any time and point, survey columns, and files."""

from .dive import Dive, altitudes_of, process, processed, run_of, stored_of, writer_of
from .odm import image_names
from .poses import Point
from .projection import Projection
from .summary import summary_of
from .writer import View, check_format
