"""The blocks of the PUSCH receiver."""
