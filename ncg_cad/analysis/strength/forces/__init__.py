"""The torques and forces that a load puts on the shafts and the teeth, through the cycle."""
