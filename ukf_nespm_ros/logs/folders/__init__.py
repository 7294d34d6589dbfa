"""Log folders: a CSV table for each sensor, merged into one stream."""

from .csv_table import read_table
from .folder import csv_files, open_folder, write_folder
from .merging import log_of
from .tables import MOTION_COLUMNS, Tables
from .unread import listing, unread
