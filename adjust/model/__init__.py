"""What an adjustment starts from: a `Network` and its `Options`."""
