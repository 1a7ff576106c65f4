"""The block `harq-combiner`."""
