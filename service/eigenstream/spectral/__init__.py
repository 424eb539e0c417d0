"""Eigenpair tracking: the G-REST step, the error estimate, the guard and refinement."""
