"""The block `nr-rate-recovery`."""
