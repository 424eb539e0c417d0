"""Graph files in; npz and csv out."""
