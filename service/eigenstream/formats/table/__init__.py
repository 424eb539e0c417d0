"""Rows and columns, written as text or typed, read as edges or as a matrix."""
