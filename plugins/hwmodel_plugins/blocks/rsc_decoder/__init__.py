"""The block `rsc-decoder`."""
