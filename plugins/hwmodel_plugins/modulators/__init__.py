"""Built-in modulators."""
