"""The hot loops, compiled by Numba: arrays in, arrays out. Of the rest of the package, they import only `progress`.

A graph is in compressed sparse row (CSR) form: the friends of row i are targets[offsets[i]:offsets[i + 1]], in
ascending order. An arc is one position in `targets`, so each edge is two arcs. In a whole graph, row i belongs to
node i. In a block of one, it belongs to nodes[i].

Four habits recur, all for speed:
- Where a test would often be mispredicted, a loop does arithmetic on its result. To filter an array, it stores
  every element at out[size] and then adds the test to `size`, so `out` may need one spare place.
- An index is cast to np.uint64. Numba otherwise tests it for being negative, as Python counts those from the end.
- An argument is cast, as in np.int64(0). Numba compiles a kernel once for each combination of argument types, and
  a literal or a narrower integer would be another one.
- A large array is made by NumPy and passed in. NumPy asks the system for huge pages, and Numba does not.
"""
