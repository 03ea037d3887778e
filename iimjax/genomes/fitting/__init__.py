"""Fitting histories to the summaries: the test of gene flow, the estimates and their intervals."""
