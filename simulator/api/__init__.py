"""The public Python: whole runs, single steps, and precoding on arrays."""
