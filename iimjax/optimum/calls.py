"""The few compiled programs, as calls in terms of a space's own parameters."""

from typing import Any

import numpy as np
from jax import Array

from iimjax.data.tiles import Tiled, padded
from iimjax.likelihood import objective
from iimjax.likelihood.kernels import Likelihood
from iimjax.likelihood.terms import Derivatives, Rows
from iimjax.models.limits import Limits
from iimjax.optimum.descent import Descent, descend
from iimjax.optimum.space import ParameterSpace
from iimjax.running.jobs import Call, Job, Program
from iimjax.support.arrays import Floats

# Rows in one call of a program that answers row by row. With recombination most work is per call.
_ROWS, _RECOMBINING_ROWS = 1024, 8192
_WORTH_DIVIDING = 96  # mutations in a chain


def descent_call(space: ParameterSpace, start: Floats) -> Call:
    """A descent on the coarse rows. The answer is its coordinates and their ln L per locus."""
    likelihood = space.rough
    # Idle coordinates make up the number that the program has.
    size, spare = len(space.names), likelihood.varying - len(space.names)
    vectors = np.zeros((4, likelihood.varying))
    vectors[1], vectors[2] = -1.0, 1.0
    vectors[:, :size] = space.coordinates(start), *space.box, space.offset
    selection = np.zeros((len(space.constant), likelihood.varying))
    selection[:, :size] = space.selection
    tolerance = np.float64(0.3 * space.effort.same_height / max(space.sample.total, 100.0))
    limits = None
    if space.model.graph:
        lower, upper, order, shares, room = space.limits
        after = (0, spare)
        limits = Limits(
            np.pad(lower, after),
            np.pad(upper, after),
            np.pad(order, after),
            np.pad(shares, ((0, 0), after)),
            room,
        )
    most = np.int32(space.effort.evaluations)
    descent = Descent._make([*vectors, selection, space.constant, tolerance, most, limits])
    program = Program(descend, likelihood, rough=True, large=likelihood.recombines)
    return Call(program, (descent, *_arrays(space.sample.coarse)))


def _arrays(data: Tiled) -> tuple[Rows, np.int32]:
    return data.rows, np.int32(data.used)


def second_order(likelihood: Likelihood, numbers: Array, tiles: Rows, used: Array) -> Derivatives:
    """ln L with its gradient and Hessian."""
    return objective.loglik(likelihood, numbers, tiles, used, order=2)


def derivatives_calls(space: ParameterSpace, x: Floats) -> list[Call]:
    """`second_order` on the fine rows. With recombination each kind of pair has a chain of its
    own. A long one gets a call of its own, which can run beside the others."""
    likelihood, (rows, used) = space.likelihood, _arrays(space.sample.fine)
    parts = [rows]
    if likelihood.recombines and likelihood.chain.counts >= _WORTH_DIVIDING:
        states = likelihood.chain.states
        parts = [rows._replace(weight=rows.weight * (rows.state == each)) for each in states]
    program = Program(second_order, likelihood, large=likelihood.recombines)
    return [Call(program, (space.numbers(x), part, used)) for part in parts]


def derivatives(space: ParameterSpace, x: Floats) -> Job[Derivatives]:
    """ln L and its derivatives in the space's parameters."""
    parts = yield derivatives_calls(space, x)
    with np.errstate(all="ignore"):
        value, gradient, hessian = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    selection = space.selection[: space.likelihood.varying]
    free = selection.any(axis=1)  # a derivative in a number that is held may have overflowed
    selection = selection[free]
    with np.errstate(all="ignore"):
        hessian = selection.T @ hessian[free][:, free] @ selection
        return Derivatives(float(value), gradient[free] @ selection, hessian)


def _row_calls(program: Program, numbers: Floats, rows: Rows) -> list[Call]:
    size = _RECOMBINING_ROWS if program.static.recombines else _ROWS  # type: ignore[attr-defined]
    count = len(rows.k)
    table = padded(rows._replace(weight=np.ones(count)), count + -count % size)
    return [
        Call(program, (numbers, rows.with_columns(table[:, first : first + size])))
        for first in range(0, count, size)
    ]


def _row_by_row(program: Program, numbers: Floats, rows: Rows) -> Job[Floats]:
    """The program's answer for each row. With recombination, equal rows are asked only once."""
    place: Any = slice(len(rows.k))
    if program.static.recombines:  # type: ignore[attr-defined]
        table = padded(rows._replace(weight=np.ones(len(rows.k))), len(rows.k))
        table, place = np.unique(table, axis=1, return_inverse=True)  # in order of state
        rows = rows.with_columns(table)
    return np.concatenate((yield _row_calls(program, numbers, rows)))[place]


def _log_prob_program(space: ParameterSpace, rows: Rows) -> Program:
    return Program(objective.log_probs, space.likelihood.precise(rows.k.max()))


def check_call(space: ParameterSpace, x: Floats) -> Call:
    """The first call that `log_probs` would make for the fine rows."""
    rows = space.sample.rows
    return _row_calls(_log_prob_program(space, rows), space.numbers(x), rows)[0]


def log_probs(space: ParameterSpace, x: Floats, rows: Rows) -> Job[Floats]:
    """log P of each row, at a finer resolution than the fit's."""
    return (yield from _row_by_row(_log_prob_program(space, rows), space.numbers(x), rows))


def scores(space: ParameterSpace, x: Floats, rows: Rows) -> Job[Floats]:
    """The gradient of each row's log P, as (rows, parameters)."""
    program = Program(objective.scores, space.likelihood)
    found = yield from _row_by_row(program, space.numbers(x), rows)
    selection = space.selection[: space.likelihood.varying]
    free = selection.any(axis=1)
    return found[:, free] @ selection[free]
