"""File handling: text encodings, atomic writes, parameter files, state files and weights."""

from .parameter_file import (
    NODE_NAME,
    load_over,
    load_parameters,
    ours,
    parameter_text,
    parse_yaml,
    read_limited,
    read_sections,
)
from .scratch import ScratchFiles, Spool
from .state_file import StateFile, state_file
from .text import open_text
from .weights import load_weights, noise_model, save_weights
from .whole import check_target, whole
