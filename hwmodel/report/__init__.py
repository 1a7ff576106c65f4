"""The sign-off, its verdict and its page."""
