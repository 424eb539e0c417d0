"""The guard: proof that no eigenvalue has grown past the tracked ones unseen."""
