"""Positions as services and agencies publish them, one module a format."""
