"""Advice: changes to a design that have been tried, and that cure a refusal or a finding.

The code that detects a fault attaches remedies to it, which are changes that have not been tried yet. The modules here
add further remedies and define what counts as a cure, and `search.py` has the one loop that tries them. The layers
below make and check gears, and know nothing of this package.
"""
