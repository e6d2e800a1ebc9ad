"""Graph algorithms over blocks, written once for every engine. Nothing here imports Spark."""
