"""What planners' tables and their tools' own files share: summaries, constraints and dates."""
