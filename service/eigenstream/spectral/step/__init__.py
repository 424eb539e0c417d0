"""Updates that cost what the change costs."""
