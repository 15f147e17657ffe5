"""Checks that compare each part's stress or temperature with its limit, and give a safety factor and a life."""
