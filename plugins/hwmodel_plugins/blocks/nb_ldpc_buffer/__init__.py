"""The block `nb-ldpc-buffer`."""
