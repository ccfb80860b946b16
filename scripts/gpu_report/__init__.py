"""What scripts/report_gpu runs. Its own process needs only the standard library."""
