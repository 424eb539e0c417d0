"""The guard: searches for an eigenvalue that has grown past the tracked ones unseen."""
