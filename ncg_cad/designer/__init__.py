"""The live designer: a local page over the public calls. docs/designer.md says how its parts work together."""
