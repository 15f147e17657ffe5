"""Each part's stress or temperature set against its material's limit, as a safety factor and a life."""
