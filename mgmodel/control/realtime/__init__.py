"""What the plant's own controller does within a step. Every policy shares it."""
