"""Built-in links."""
