"""The LDPC coding of the 5G NR shared channels (3GPP TS 38.212)."""
