"""The mathematics: NumPy arrays in, NumPy arrays out."""
