"""The whole adjustment (`pipeline`), and the studies that are built on it."""
