"""Which satellite each track is.

`matching` weighs the satellites for one track, `search` finds the place and clock that the tracks agree on, and
`verdicts` decides. `labelling` runs them over a whole file.
"""
