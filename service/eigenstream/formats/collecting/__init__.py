"""From columns of text to numbered edges, weights and times."""
