"""The arithmetic of a receiver before its decoder: products, transforms and demapping."""
