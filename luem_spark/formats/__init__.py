"""Reading graphs and lists, and writing results. Nothing here imports Spark."""
