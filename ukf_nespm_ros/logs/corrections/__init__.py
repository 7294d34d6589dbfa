"""What a user adds to a log after the dive, or takes from it: fixes, the tide, and exclusions."""

from .exclusion import Exclusion, exclusion_in, without
from .nmea import nmea_files, with_nmea
from .tide import read_tide, tide_file
