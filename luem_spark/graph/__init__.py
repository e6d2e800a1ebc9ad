"""The graph in blocks: ids, building, the k-core and HyperANF."""
