"""The compiled programs: how few they are, and that other devices and precisions can run them."""

from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pytest

import iimjax
from iimjax.data.weighted import WeightedLoci
from iimjax.loci import state_of
from iimjax.models.model import model
from iimjax.optimum import calls
from iimjax.optimum.search import search
from iimjax.optimum.space import make_space
from iimjax.running import compilation
from iimjax.running.machine import Devices, Machine, make_machine
from iimjax.support import cache
from tests.designs import like_the_paper, with_flow, without_flow
from tests.graphs import examples


def sample_of(loci):
    return WeightedLoci(state_of(loci.pair), loci.k, np.ones(len(loci)), np.ones(len(loci)))


def test_two_traces_serve_the_papers_models_at_any_size(monkeypatch):
    traced, real = [], compilation.batched
    monkeypatch.setattr(compilation, "batched", lambda *given: traced.append(given) or real(*given))
    monkeypatch.setattr(compilation, "_compiled", {})
    monkeypatch.setattr(cache, "_folder", None)
    iimjax.compare(with_flow())
    iimjax.compare(like_the_paper(), tie={"theta_a": "theta"})
    iimjax.fit(without_flow(), "im", intervals="profile")
    iimjax.fit(with_flow(2, 200), "im", intervals="bootstrap", replicates=10)
    assert len(traced) == 2
    assert not jax.config.jax_enable_x64


def test_single_precision_finds_the_same_optima():
    double, single = (iimjax.compare(like_the_paper(), precision=p) for p in ("float64", "float32"))
    for name, fit in double.fits.items():
        assert single.fits[name].loglik == pytest.approx(fit.loglik, abs=0.01)
        assert single.fits[name].standard_errors == pytest.approx(fit.standard_errors, rel=0.01)


def test_vmapped_lanes_find_what_single_calls_find():
    plain = make_machine()
    lanes = Machine(Devices(plain.rough.devices, lanes=4), plain.exact)
    one, four = (m.run(search(sample_of(with_flow()), [model("im")]))[0] for m in (plain, lanes))
    assert four.best.x == pytest.approx(one.best.x, rel=1e-5)
    assert four.starts_at_best == one.starts_at_best


@pytest.mark.parametrize("name", ["iim", "gim", "a graph"])
@pytest.mark.parametrize("which", ["search", "single-precision search", "finish"])
def test_the_fitting_programs_lower_for_accelerators(name, which):
    chosen, sample = (
        examples.from_files(*examples.crossing()) if name == "a graph" else model(name),
        sample_of(with_flow()),
    )
    if chosen.graph:
        sample = replace(sample, populations=("A", "B"), mutation_rate=examples.MU)
    assert_lowers(make_space(chosen, sample), which)


@pytest.mark.parametrize(
    ("recombination", "which"),
    [(False, "finish"), (True, "single-precision search"), (True, "finish")],
)
def test_recombination_and_multiple_hits_lower_for_accelerators(recombination, which):
    sample = sample_of(with_flow())
    sample = replace(sample, sites=np.full(len(sample.k), 300.0), recombines=recombination)
    assert_lowers(make_space(replace(model("iim"), recombination=recombination), sample), which)


def assert_lowers(space, which):
    call = calls.descent_call(space, space.upper)
    if which == "finish":
        call = calls.derivatives_calls(space, space.upper)[0]
    dtype = np.float32 if which.startswith("single") else np.float64
    shapes = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct((64, *x.shape), dtype if x.dtype.kind == "f" else x.dtype),
        call.arguments,
    )
    program = jax.jit(compilation.batched(call.program, 64, (None,)))
    with jax.enable_x64(dtype is np.float64):
        text = jax.export.export(program, platforms=("cuda", "rocm", "tpu"))(*shapes).mlir_module()
    assert "custom_call" not in text  # nothing that only one platform's libraries provide
    assert ("f64" in text) == (dtype is np.float64)


@jax.enable_x64(True)
def test_a_graph_with_nothing_to_fit_can_still_be_traced():
    sample = replace(sample_of(with_flow()), populations=("A", "B"), mutation_rate=examples.MU)
    space = make_space(model(examples.THREE[0]), sample)
    call = calls.descent_call(space, space.upper)
    _, loglik, _ = jax.eval_shape(partial(call.program.function, space.likelihood), *call.arguments)
    assert (space.names, loglik.shape) == ((), ())
