"""Many subjects: finding them, pooling them, and fitting each one."""
