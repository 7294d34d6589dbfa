"""Running, scoring, evaluating, training, calibrating and reporting. Used through the command."""
