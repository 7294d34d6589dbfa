"""The life cycle that all sensors share, and one file for each of them."""
