"""The cutting simulator, which rolls a rack round a blank and subtracts the rack's teeth at each step.

It is an independent check on the analytic generator. The two share the pitch curve and the shape of the rack, but none
of the code for the envelope or for undercut. In this package, a slot is one tooth space. See docs/method.md.
"""
