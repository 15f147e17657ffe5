"""Roll a rack round a blank and subtract it at each step.

This is the independent witness: it shares the pitch curve and the rack's shape with the
analytic generator, and none of its envelope or trimming.
"""
