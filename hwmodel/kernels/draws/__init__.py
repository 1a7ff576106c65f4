"""Random numbers and random interleavers."""
