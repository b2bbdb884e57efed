"""What a result says: its JSON, tables and texts. Nothing here computes a statistic."""
