"""From stored genotypes to summary statistics that need no phase, with their covariance."""
