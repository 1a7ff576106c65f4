"""Confidence intervals of counts, arithmetic on estimates, and the crossings of curves."""
