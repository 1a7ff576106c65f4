"""The block `multiuser-decoder`."""
