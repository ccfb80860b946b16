"""What single cells hold: lengths of time, dates, amounts and types of link."""
