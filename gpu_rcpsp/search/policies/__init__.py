"""Scheduling under uncertain durations: policies, the search for one, and its risk."""
