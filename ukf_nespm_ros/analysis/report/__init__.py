"""Plots and the HTML page about a run. Importing this loads matplotlib, which is slow."""

from .page import failure_report, plotly_js, report
from .plots import COLOURS, figure, finish, save_track_plot
from .verdict import with_the_track
