"""Plots and the HTML page about a run. Importing this loads matplotlib, which is slow."""

from .page import plotly_js, report
from .plots import COLOURS, figure, finish, save_track_plot
