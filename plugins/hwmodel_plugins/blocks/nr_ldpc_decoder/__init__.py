"""The block `nr-ldpc-decoder`."""
