"""Event times: the clock, and the window and half-life by which old edges leave a graph."""
