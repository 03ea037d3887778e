"""The genotypes that `infer` keeps of its input, and the file that holds them."""
