"""From a network to coordinates: selection, weights, the datum and the `Fit`."""
