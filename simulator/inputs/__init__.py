"""Users' own files: channels, traces, and the delimited text that both may be."""
