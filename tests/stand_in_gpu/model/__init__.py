"""Speeds from the executor's counts: modelled, and never calibrated on a GPU."""
