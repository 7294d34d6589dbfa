"""Log folders: a CSV table for each sensor, merged into one stream."""

from .converting import Converted
from .csv_table import read_table
from .dates import Date, date_in
from .folder import csv_files, open_folder, write_folder
from .header import HEADER_WITHIN
from .layout import layout_of
from .merging import log_of
from .stamps import TICKS, in_seconds
from .tables import MOTION_COLUMNS, Table, Tables
from .units import factor
from .unread import is_our_output, listing, unread
