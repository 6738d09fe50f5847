"""Lot sizing on a real line: capacity, minimum lots, stock rules and several products."""
