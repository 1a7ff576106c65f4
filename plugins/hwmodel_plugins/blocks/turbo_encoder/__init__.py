"""The block `turbo-encoder`."""
