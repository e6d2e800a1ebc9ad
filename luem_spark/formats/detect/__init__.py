"""What a file is, from a sample of it: the result is a `Dialect`."""
