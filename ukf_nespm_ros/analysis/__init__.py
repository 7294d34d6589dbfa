"""Running, scoring, evaluating, training, calibrating and reporting, for the command line."""
