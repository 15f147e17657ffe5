"""What the output must do, and the laws of motion that do it. Nothing here knows of teeth."""
