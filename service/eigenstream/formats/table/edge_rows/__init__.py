"""Tables with one edge to a row, and which column holds what."""
