"""The one closed curve that a person would point to in a DXF or SVG drawing."""
