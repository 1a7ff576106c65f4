"""The link `harq`; see docs/systems/harq.md."""
