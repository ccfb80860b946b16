"""Uncertain durations: scenarios, how they are drawn, and what they show of a policy."""
