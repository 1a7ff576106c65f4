"""The block `nb-ldpc-relay`."""
