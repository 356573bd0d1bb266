"""Shapes, axes and labels, and their way into SVG and PNG. Nothing here knows a result."""
