"""The block `box-plus`."""
