"""Judgements of an adjustment: tests, closures and the diagnosis."""
