"""The routes, by subject. Their docstrings are the descriptions in the API reference."""
