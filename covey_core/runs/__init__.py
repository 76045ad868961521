"""What a run leaves behind: its folder, record, logs and summary. See docs/runs.md."""
