"""The block `nb-ldpc-encoder`."""
