"""From a history to random loci."""
