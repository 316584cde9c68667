"""A plan: what it holds, and its folder."""
