"""ArduSub's own logs: MAVLink telemetry (.tlog) and DataFlash (.BIN)."""

from .reader import ardusub_files, open_ardusub
