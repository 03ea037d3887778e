"""`infer`: from the genomes of two species to a verdict on gene flow. Start at `answer.py`."""
