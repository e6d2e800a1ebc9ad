"""The algorithms that choose seeds. They learn about gains only through `lazy`, so each runs on every engine."""
