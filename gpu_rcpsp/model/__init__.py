"""The project itself: its tables, limits, bounds and feasibility. It knows no file or backend."""
