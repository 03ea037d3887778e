"""What any `History` expects of the summaries, exactly, as JAX functions."""
