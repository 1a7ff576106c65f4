"""The block `crc-check`."""
