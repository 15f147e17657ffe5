"""The assembly guide of a kit: one self-contained HTML page, whose lists, steps and pictures all come from the kit."""
