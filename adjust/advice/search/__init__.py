"""Search for the faults that explain a network's misclosures.

Each explanation, such as "only noise" or "a blunder in baseline 8", is weighed by how likely it makes
the misclosures, times how often it happens (`priors`). `ties` turns the network into one graph, `evidence`
takes its loops, `explanations` weighs, and `faults` says what the weights settle. `patches` and
`loops` cut a large network into pieces that are small enough for that.
"""
