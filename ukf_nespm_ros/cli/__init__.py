"""The ukf-nespm command."""
