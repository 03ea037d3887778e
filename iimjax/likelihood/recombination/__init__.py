"""The kernel for loci that recombine: along a locus, the coalescence time is a Markov chain.

`junctions.py` finds how the time changes where a lineage has recombined, and `kernel.py` makes
the chain's step of that. `steps.py` counts differences step by step, `sums.py` adds the steps up
for each row, and `objective.py` gives ln L and its derivatives.
"""
