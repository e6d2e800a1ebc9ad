"""What Python users call. The package re-exports these names, and loads them on demand."""
