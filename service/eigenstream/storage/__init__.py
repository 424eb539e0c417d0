"""State in Redis: the log, checkpoints and the embedded server."""
