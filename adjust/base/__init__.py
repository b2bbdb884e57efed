"""What every other package uses: errors, messages, limits and progress, array helpers."""
