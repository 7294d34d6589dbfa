"""The track for a chart, as GeoJSON or GPX."""

from .chart import has_depth, is_chart, no_origin, write_chart
from .points import Points
