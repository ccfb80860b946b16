"""Modes, and the budgets that they draw on."""
