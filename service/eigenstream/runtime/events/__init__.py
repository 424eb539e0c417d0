"""Alerts: watching graphs for new dense groups, and serving their events."""
