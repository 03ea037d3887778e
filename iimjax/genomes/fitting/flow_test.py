"""The test of gene flow, and the check that the most flexible history fits."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import fdtrc

from iimjax.genomes import policy
from iimjax.genomes.fitting.coordinates import directions, moved
from iimjax.genomes.fitting.scenarios import ALTERNATIVE, FLOWS, NULL, Parameters
from iimjax.genomes.fitting.search import Fits
from iimjax.genomes.fitting.target import Point, Target
from iimjax.running.jobs import Job, together
from iimjax.support.arrays import Floats


class Misfit(NamedTuple):
    """How far the data are from a history."""

    statistic: float
    df: int
    p: float

    @property
    def dispersion(self) -> float:
        """By which differences in χ² are divided, so that a loose fit gives wide intervals."""
        return max(1.0, self.statistic / self.df)


class FlowTest(NamedTuple):
    """Of `NULL` against `ALTERNATIVE`."""

    statistic: float
    mixture: Floats
    p: float
    misfit: Misfit  # of `ALTERNATIVE`

    @property
    def is_void(self) -> bool:
        """Whether the misfit is so certain and so large that no verdict can be given."""
        limit = policy.GROSS_WITH_FLOW if self.finds_flow else policy.GROSS_WITHOUT_FLOW
        return self.misfit.p < policy.GROSS_MISFIT_P and self.misfit.dispersion > limit

    @property
    def finds_flow(self) -> bool:
        """Whether the test rejects the history without gene flow."""
        return self.p < policy.LEVEL


def _misfit(target: Target, fits: Fits) -> Misfit:
    """That of the most flexible history. Its degrees of freedom are the χ² that is expected of the
    summaries' errors, once the parameters have taken up what the priors let them. With D the
    summaries' part of the Jacobian J, that is the squared norm of 1 - D (JᵀJ + ridge)⁻¹ Dᵀ."""
    point, summaries = fits[ALTERNATIVE], len(target.observed.values)
    jacobian = point.jacobian @ directions(ALTERNATIVE)
    information, data = (
        jacobian.T @ jacobian + policy.MISFIT_RIDGE * np.eye(jacobian.shape[1]),
        jacobian[:summaries],
    )
    left = np.eye(summaries) - data @ np.linalg.solve(information, data.T)
    df = max(policy.FEWEST_DF, round(float(np.sum(left**2))))
    statistic = target.misfit(point)
    return Misfit(statistic, df, _tail(statistic, df, target))


def flow_test(target: Target, fits: Fits, seed: int) -> Job[FlowTest]:
    """Rates cannot be negative, and without them the time at which they change means nothing. So
    the statistic is no χ², but a mixture, whose weights are found by simulation: noise is drawn
    around the null's fit, and is fitted with gene flow of any timing, to first order."""
    null = fits[NULL]
    others = yield from together(
        target.at(moved(null.z, recent=each)) for each in policy.TRIED_TIMINGS
    )
    effects = np.hstack([_flow_effects(null, each) for each in (null, *others)])
    basis, cone = np.linalg.qr(effects / (np.linalg.norm(effects, axis=0) + 1e-300))
    noise = np.random.default_rng(seed).standard_normal((policy.NOISE_DRAWS, basis.shape[1]))
    used = [np.count_nonzero(nnls(cone, each, maxiter=1000)[0]) for each in noise]
    mixture = np.bincount(used) / policy.NOISE_DRAWS
    misfit = _misfit(target, fits)
    statistic = max(0.0, null.cost - fits[ALTERNATIVE].cost) / misfit.dispersion
    tails = [_tail(statistic, df, target) for df in range(1, len(mixture))]
    p = float(mixture[1:] @ tails) if statistic > policy.NO_FALL else 1.0
    return FlowTest(statistic, mixture, max(p, policy.LEAST_P), misfit)


def _flow_effects(null: Point, point: Point) -> Floats:
    """What each rate does to the residuals, less all that the null's own parameters could do."""
    flows = point.jacobian[:, [Parameters._fields.index(name) for name in FLOWS]]
    own = null.jacobian @ directions(NULL)
    return flows - own @ np.linalg.solve(
        own.T @ own + policy.TEST_RIDGE * np.eye(own.shape[1]), own.T @ flows
    )


def _tail(statistic: float, df: int, target: Target) -> float:
    """That of χ², made heavier (F) because the covariance is estimated."""
    return float(fdtrc(df, target.freedom, statistic / df))
