"""Jobs, the workers that run them, and the checkpoints between them."""
