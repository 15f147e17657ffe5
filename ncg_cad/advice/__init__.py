"""Advice: changes to a design that have been tried, and that cure a refusal or a finding.

Whoever finds a fault attaches ideas to it. The modules here add ideas of their own and say what counts as a cure, and
`search.py` has the one loop that tries them. The layers below make and check gears, and know nothing of this package.
"""
