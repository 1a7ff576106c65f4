"""Recursive systematic and turbo codes: encoders, and the BCJR decoder."""
