"""The graph, held in blocks of rows that tasks work on in parallel.

Raw edges become a graph in two steps: `census` numbers the ids, and `build` shuffles the edges into blocks. On that
`graph`, `peeling` finds the k-core and `hyperanf` estimates the sizes of balls. All of it hands tasks to `shards`, so
the same code runs on threads and on Spark. The driver holds only arrays with an entry for each node.
"""
