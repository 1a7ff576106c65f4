"""`tune`: the cheapest word lengths within a budget of loss.

docs/guides/tuning.md gives the method.
"""
