"""Soft values between decoders: sums, box-plus and soft buffers."""
