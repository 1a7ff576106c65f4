"""The block `nb-ldpc-decoder`."""
