"""Coordinates, reference frames and map projections."""
