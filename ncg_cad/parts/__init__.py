"""What makes a part of a row of teeth: the blank that closes it, and its bore, hub and windows."""
