"""What turns a row of teeth into a part: the blank that closes its outline, and its bore, hub and windows."""
