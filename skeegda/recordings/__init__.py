"""A lab's own files: finding them, reading them, and making them agree."""
