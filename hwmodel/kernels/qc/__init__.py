"""Binary quasi-cyclic LDPC codes; docs/blocks/qc-ldpc-decoder.md gives the arithmetic."""
