"""The block `nr-ldpc-encoder`."""
