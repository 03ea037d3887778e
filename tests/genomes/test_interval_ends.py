"""The end of an interval whose profile is far from quadratic."""

import numpy as np

from iimjax.genomes.fitting.coordinates import PLACE, PLAIN
from iimjax.genomes.fitting.intervals import Profiled, interval_end
from iimjax.genomes.fitting.scenarios import SIMPLEST
from iimjax.genomes.fitting.target import Point
from iimjax.running.machine import make_machine


class Plateau:
    """χ² rises quickly with the log of the split, stays at 3.2, and from 2.5 on rises again."""

    def at(self, z):
        residuals, jacobian = z - PLAIN, np.eye(len(z))
        away, i = residuals[PLACE.split], PLACE.split
        near = np.tanh(10 * away)
        residuals[i] = 1.8 * near + max(away - 2.5, 0)
        jacobian[i, i] = 18 * (1 - near**2) + (away > 2.5)
        yield from ()
        return Point(z, z, residuals, jacobian)


def test_an_end_beyond_a_long_plateau_is_found_and_not_called_open():
    target, run = Plateau(), make_machine().run
    split = Profiled(lambda x: x.split, 1 / 30, 30)
    end = run(interval_end(target, {SIMPLEST: run(target.at(PLAIN))}, split, 1, 3.84))
    assert end is not None
    assert 2.5 < np.log(end) < 2.8
