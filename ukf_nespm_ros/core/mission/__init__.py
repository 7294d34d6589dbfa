"""The filter over time: ordering and rewinding, starting and restarting, keeping count."""
