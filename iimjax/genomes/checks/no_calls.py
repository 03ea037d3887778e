"""No-calls that fall on variable sites alone, as in a VCF of variants.

They hide differences but hardly any sites, so all times and sizes would come out too small. Whether
a species lacks a call is judged at the sites that vary in the other, which does not depend on its
own calls, and that follow a called site, which leaves out stretches without reads.
"""

import numpy as np

from iimjax.genomes import policy
from iimjax.genomes.stored.bits import unpacked
from iimjax.genomes.stored.genotypes import Genotypes, varying
from iimjax.genomes.summaries.variants import Windows
from iimjax.sequences.sites import Array


def no_call_sums(batch: Genotypes, windows: Windows) -> Array:
    """[3, species, window]: the sites that can judge; those of them at which the species has no
    call; and how many would lack one at the rate of all sites."""
    sums = []
    for own in (batch.species == 0, batch.species == 1):
        called = unpacked(np.bitwise_or.reduce(batch.called[own]))
        usual = np.count_nonzero(called[:-1] & ~called[1:]) / np.count_nonzero(called)
        judges = batch.variable[varying(batch.bases[~own]) & called[batch.variable - 1]]
        sites, lacking = (
            np.bincount(windows.holding(each), minlength=len(windows.first))
            for each in (judges, judges[~called[judges]])
        )
        sums.append([sites, lacking, usual * sites])
    return np.swapaxes(sums, 0, 1)


def share_shown(sums: Array) -> float:
    """The share of variable sites that are left to be seen; 1 unless the loss is beyond chance.
    For each species it is the judging sites that are called, over those that should be."""
    sites, lacking, usual = sums.sum(-1)
    is_real = lacking > usual + policy.BEYOND_CHANCE * np.sqrt(usual)
    return float(np.prod((sites - lacking + 1)[is_real] / (sites - usual + 1)[is_real]))
