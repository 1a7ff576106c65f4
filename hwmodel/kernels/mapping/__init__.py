"""Mappers, demappers and MIMO detectors."""
