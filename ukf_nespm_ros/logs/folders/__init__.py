"""Log folders: a CSV table for each sensor, merged into one stream."""

from .csv_table import read_table
from .folder import csv_files, open_folder
from .tables import CHUNK, COLUMNS, Tables, log_of
