"""Upper bounds on marginal gains, and the ways to tighten them. Each way is a `method.Method`."""
