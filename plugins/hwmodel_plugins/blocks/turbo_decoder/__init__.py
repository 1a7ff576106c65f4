"""The block `turbo-decoder`."""
