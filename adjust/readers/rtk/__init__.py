"""RTK jobs: from the positions that a controller stored to vectors from their bases."""
