"""Showing results: on the terminal, in a notebook, and as one HTML file."""
