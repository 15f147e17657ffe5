"""The kinds of `Blank`. Each closes a row of teeth into a disc, ring, sector or bar, and says how that part is held."""
