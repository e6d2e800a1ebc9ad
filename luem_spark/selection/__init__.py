"""Choosing seeds, on the driver. Everything here talks to `protocol.Groups` and never imports Spark."""
