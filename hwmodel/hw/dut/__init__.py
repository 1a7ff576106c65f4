"""A design under test: its DUT file, its sources, its ports and the checks on it."""
