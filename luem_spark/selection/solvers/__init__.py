"""The algorithms that choose seeds. They reach the graph only through a `GroupSource`, so each runs on every engine."""
