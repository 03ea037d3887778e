"""The χ² of a history against a genome's summaries."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from iimjax.genomes import policy
from iimjax.genomes.fitting.coordinates import PLACE, PLAIN, SPREAD, to_parameters
from iimjax.genomes.fitting.expected import PROGRAM, design_of
from iimjax.genomes.summaries.diversity import Diversity
from iimjax.genomes.summaries.observed import Observed
from iimjax.genomes.summaries.spectrum import from_states
from iimjax.running.jobs import Call, Job
from iimjax.support.arrays import Floats

# Each change in a species' size, the species, and the parameters whose product is the time since.
_CHANGES = (
    (PLACE.early_change1, 0, [PLACE.split, PLACE.recent]),
    (PLACE.early_change2, 1, [PLACE.split, PLACE.recent]),
    (PLACE.recent_change1, 0, [PLACE.split, PLACE.recent, PLACE.latest]),
    (PLACE.recent_change2, 1, [PLACE.split, PLACE.recent, PLACE.latest]),
)


class Point(NamedTuple):
    """A history, and how it fits."""

    z: Floats
    expected: Floats  # of the summaries
    residuals: Floats  # of the summaries, made independent and of variance 1; then of the priors
    jacobian: Floats  # [residual, coordinate]

    @property
    def cost(self) -> float:
        """χ², with the priors' part."""
        return float(self.residuals @ self.residuals)


class Target:
    """The summaries and their errors, against which histories are tried."""

    def __init__(self, observed: Observed, diversity: Diversity) -> None:
        self.observed, self.divergence = observed, diversity.between
        # As multiples of the divergence. A species with one sequence is given the other's.
        known = [
            each / self.divergence for each in map(diversity.within, (0, 1)) if each is not None
        ]
        self.diversities = np.maximum([known[0], known[-1]], 1e-3)
        self._design = design_of(observed, self.divergence)
        self._selection = _selection(observed)
        self._spread = SPREAD.copy()
        self._spread[[PLACE.link1, PLACE.link2]] = [x.link_doubt for x in observed.plan.species]

        # The inverse of an estimated covariance is too large by this factor (Hartlap et al. 2007).
        self.freedom = observed.errors.stretches - len(observed.values)
        inflation = (observed.errors.stretches - 1) / (self.freedom - 2)
        covariance = observed.errors.covariance * inflation + np.diag(observed.systematic**2)
        self.errors = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(self.errors, self.errors)
        self._whitening = np.linalg.inv(np.linalg.cholesky(correlation)) / self.errors

    def at(self, z: Floats) -> Job[Point]:
        """The fit of one history."""
        x = np.array(to_parameters(z))
        [table] = yield [Call(PROGRAM, (x, self._design))]
        table = self._selection @ table
        expected, slopes = table[:, 0], table[:, 1:] * np.exp(z)
        priors, prior_slopes = self._priors(z, x)
        return Point(
            z,
            expected,
            np.concatenate([self._whitening @ (expected - self.observed.values), priors]),
            np.concatenate([self._whitening @ slopes, prior_slopes]),
        )

    def misfit(self, point: Point) -> float:
        """χ² alone."""
        return float(np.sum(point.residuals[: len(self.errors)] ** 2))

    def conditional_residuals(self, point: Point) -> Floats:
        """Each summary's observed less expected value, in standard errors, given all the others."""
        pulls = point.residuals[: len(self.errors)] @ self._whitening
        return -pulls / np.linalg.norm(self._whitening, axis=0)

    def _priors(self, z: Floats, x: Floats) -> tuple[Floats, Floats]:
        """Their residuals and Jacobian. That of a change in size a time t ago is multiplied by
        1 + (b / t)², where b is the `BRIEF_STAGE` of its species."""
        residuals, slopes = (z - PLAIN) / self._spread, np.diag(1 / self._spread)
        for change, species, factors in _CHANGES:
            brevity = (policy.BRIEF_STAGE * self.diversities[species] / x[factors].prod()) ** 2
            slopes[change, change] *= 1 + brevity
            slopes[change, factors] = (
                -2 * brevity * residuals[change] * np.exp(z[factors]) / x[factors]
            )
            residuals[change] *= 1 + brevity
        return residuals, slopes


def _selection(observed: Observed) -> Floats:
    """[summary, row]: what turns the rows of the program's answer into the data's summaries."""
    kinds, distances = observed.has_product.shape
    rows = np.eye(kinds * policy.DISTANCES).reshape(kinds, policy.DISTANCES, -1)
    nearest_first = rows[:, :distances][:, ::-1]
    cells = np.vstack([from_states(draws) for draws in observed.plan.spectra])
    return block_diag(cells, nearest_first[observed.has_product])
