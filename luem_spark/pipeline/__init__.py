"""One question from end to end: ingest the graph, keep its stages, and answer."""
