"""Possible tomorrows: drawing, reducing and reading them."""
