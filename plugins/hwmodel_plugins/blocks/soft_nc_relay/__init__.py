"""The block `soft-nc-relay`."""
