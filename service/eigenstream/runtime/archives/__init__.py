"""Graphs, pins and events to and from the archives that storage keeps."""
