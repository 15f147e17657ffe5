"""What closes a row of teeth into a part, and how that part is held. Each way is a kind of `Blank`."""
