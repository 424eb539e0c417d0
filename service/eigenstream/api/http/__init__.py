"""How a request gets to its route, and its reply back."""
