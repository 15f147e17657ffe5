"""Design files in, validated trains out."""
