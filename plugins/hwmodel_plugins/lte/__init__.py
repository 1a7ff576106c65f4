"""The LTE uplink shared channel, apart from its turbo code."""
