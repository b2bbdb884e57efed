"""Judge a network that has more than baselines: total-station and level measurements, or partial control.

Its loops are not sums of vectors, so this search works on the residuals. `hypotheses` lists the slips that
may have happened, `search` weighs them, `gross` adjusts again where one has bent the network, `review`
puts that together with each kind's variance factor, and `wording` and `diagnosis` tell the user.
"""
