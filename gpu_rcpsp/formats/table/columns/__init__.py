"""What each kind of column says, before it is known which rows are work."""
