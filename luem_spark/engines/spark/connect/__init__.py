"""What only a Spark Connect session needs. The jobs themselves are the same on both kinds of session."""
