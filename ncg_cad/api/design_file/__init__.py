"""The design file: reading its TOML, changing its keys, and building the train that it describes."""
