"""Dominance, quality indicators, attainment and picking, as functions on arrays of points."""
