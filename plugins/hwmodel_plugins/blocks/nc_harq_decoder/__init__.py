"""The block `nc-harq-decoder`."""
