"""Where tasks run and files are reached: on threads, or on Spark."""
