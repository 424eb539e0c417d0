"""Tables that are matrices."""
