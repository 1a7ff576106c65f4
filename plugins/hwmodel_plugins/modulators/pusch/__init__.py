"""The LTE uplink shared channel, from bits to I/Q samples and back to LLRs."""
