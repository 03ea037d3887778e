"""From a tallied genome to fitted scenarios and a test, with the corrections for phase."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from itertools import count
from typing import NamedTuple

import numpy as np

from iimjax.genome.phase_bias import Simulate, phase_bias
from iimjax.genome.plan import Plan
from iimjax.genome.survey import Survey
from iimjax.genome.tally import Tally
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.matching.coordinates import to_numbers
from iimjax.matching.descent import descend
from iimjax.matching.flow_test import FlowTest, Misfit, flow_test, misfit
from iimjax.matching.search import Fits, first_guess, fit_all, fit_without_flow, refit
from iimjax.matching.target import Target
from iimjax.matching.weighing import aic, choose
from iimjax.models.flexible import NULL
from iimjax.running.jobs import together
from iimjax.running.machine import Machine
from iimjax.support.arrays import Floats
from iimjax.support.progress import Advance

Stage = Callable[[str], AbstractContextManager[Advance]]  # announces one, and shows its progress
LEVEL = 0.05
_ROUGH_LOCI, _FEWEST_LOCI, _MOST_LOCI = 2000, 6000, 20_000  # simulated for a correction
_ROUGHNESS = 20, 5, 2  # factors on the doubt in the first corrections


class Judged(NamedTuple):
    """The fits are to the target from which estimates are to be made."""

    target: Target
    fits: Fits
    test: FlowTest
    misfit: Misfit
    simulated_loci: int

    @property
    def finds_flow(self) -> bool:
        """Whether the test does."""
        return self.test.p < LEVEL


def judge(
    batches: Sequence[Genotypes],
    survey: Survey,
    plan: Plan,
    tally: Tally,
    machine: Machine,
    simulate: Simulate,
    seed: int,
    stage: Stage,
) -> Judged:
    """The bias of phase depends on the history. A test must be right when there is no gene flow,
    so it is corrected under the null. If that is rejected, the estimates get their own correction.

    Mistakes of phase look like recombination, which in turn makes them seem harmless. So the first
    fit doubts its correction greatly, and leans on the pairs that need no phase. Each fit gives the
    history for the next correction, which is doubted less. That can still run away, to ever smaller
    corrections. Then the last fit is loose, and the step that fitted best gives a new start.
    """
    guess = z = first_guess(survey.per_site[:3] * plan.lengths[0])
    loci = int(np.clip(tally.long_loci, _FEWEST_LOCI, _MOST_LOCI))
    simulations = count(1)

    def bias(z: Floats, loci: int, advance: Advance) -> Tally:
        own = [seed, next(simulations)]
        return phase_bias(batches, plan, to_numbers(z), loci, own, simulate, advance)

    def tested(z: Floats, correction: Tally | None) -> Judged:
        target = Target(plan, tally, correction)
        with stage("Fitting histories, and testing for gene flow") as advance:
            fits = machine.run(fit_without_flow(target, guess, z), advance)
            fits = machine.run(fit_all(target, guess, fits), advance)
            test = machine.run(flow_test(target, fits, seed), advance)
        if correction and (test.p < LEVEL or misfit(target, fits).rejects):
            with stage("Correcting for phase again, with gene flow") as advance:
                chosen, _ = choose(aic(fits, misfit(target, fits).dispersion), flow=True)
                correction = bias(fits[chosen].z, loci, advance)
                target = Target(plan, tally, correction)
                fits = machine.run(refit(target, fits), advance)
        simulated = correction.long_loci if correction else 0
        return Judged(target, fits, test, misfit(target, fits), simulated)

    if not survey.guessed:
        return tested(guess, None)
    steps = []
    with stage("Correcting for unknown phase") as advance:
        for roughness in _ROUGHNESS:
            steps.append(bias(z, _ROUGH_LOCI, advance))
            rough = Target(plan, tally, steps[-1], roughness)
            z = machine.run(descend(rough.at, NULL, z), advance).z
        correction = bias(z, loci, advance)
    judged = tested(z, correction)
    if judged.misfit.dispersion == 1:
        return judged
    with stage("The fit is loose: correcting for phase from another start") as advance:
        searches = (descend(Target(plan, tally, each).at, NULL, guess) for each in steps)
        z = min(machine.run(together(searches), advance), key=lambda point: point.cost).z
        correction = bias(z, loci, advance)
    return min(judged, tested(z, correction), key=lambda each: each.misfit.dispersion)
