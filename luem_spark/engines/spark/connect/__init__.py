"""What only a Spark Connect session needs. The jobs themselves are the same on both kinds of session.

Under Connect this process is a client: it has no JVM, sends query plans to a server, and may share no disk with it.
"""
