"""What all else uses: numbers, curves, units, errors, findings and processes. It knows no gear."""
