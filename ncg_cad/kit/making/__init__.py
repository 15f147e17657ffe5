"""The processes by which a kit is made. Each realises the same joints in its own way."""
