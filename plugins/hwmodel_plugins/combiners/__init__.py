"""The combiners of the link `harq`; see docs/systems/harq.md."""
