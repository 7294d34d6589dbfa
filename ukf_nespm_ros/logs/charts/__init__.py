"""The track for a chart, as GeoJSON or GPX."""

from .chart import chart_writer, is_chart
