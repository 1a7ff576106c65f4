"""What all decoders share: their options, their input and output, and max*."""
