"""The block `crc-encoder`."""
