"""Choosing seeds, on the driver: BA, ERA, FCA, the baselines, refinement and the bound."""
