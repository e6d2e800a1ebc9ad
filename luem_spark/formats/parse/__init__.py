"""The edges of a file or an object, read as its `Dialect` says."""
