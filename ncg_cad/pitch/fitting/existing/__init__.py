"""Identifying an existing gear from its outline: its teeth, its pitch curve, its basic rack and its shaft."""
