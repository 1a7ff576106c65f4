"""The block `harq-receiver`."""
