"""robot_localization's parameter files, turned into ours."""

from .conversion import migrated
