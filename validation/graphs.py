"""Do demes graphs get the right likelihood? Against msprime, and against a differential equation.

The two published histories need `pip install stdpopsim`.
"""

import jax
import numpy as np
import stdpopsim
from scipy import stats

import iimjax
from iimjax.data.pairs import requested_pairs
from iimjax.simulation.times import coalescence_times
from tests.graphs import examples
from tests.graphs.truth import exact_probabilities, msprime_times
from tests.likelihood.coalescent import p_value
from validation.common import conclude

GRAPHS, LOCI = 24, 10_000
PUBLISHED = (("HomSap", "OutOfAfrica_3G09", 1.5e-4), ("PonAbe", "TwoSpecies_2L11", 8e-5))


def compare(model: iimjax.Model, values: dict, graph: object, truth: object, mu: float) -> tuple:
    """The worst error in P(k), and p-values of the likelihood and the simulator for each pair."""
    pairs, ks, rng = examples.every_pair(model), np.arange(60), np.random.default_rng(1)
    column = np.array(pairs)[:, None]
    log_probs = np.asarray(iimjax.log_prob(model, values, column, ks, mutation_rate=mu))
    exact = exact_probabilities(graph, pairs, ks, mu)
    error = np.abs(log_probs - np.log(exact))[exact > 1e-7].max()
    populations, states, _ = requested_pairs(pairs, model)
    history = model.to_history(values, populations, mu)
    likelihood, simulator = [], []
    for pair, state, row in zip(pairs, states, log_probs, strict=True):
        times = msprime_times(truth, pair, LOCI, mu, int(rng.integers(1, 2**31)) + len(values))
        likelihood.append(p_value(rng.poisson(times), row))
        ours = coalescence_times(history, len(populations), np.full(10 * LOCI, state), rng)
        simulator.append(stats.ks_2samp(times, ours).pvalue)
    jax.clear_caches()
    return error, likelihood, simulator


def main() -> None:
    results = {}
    for species, name, mu in PUBLISHED:
        demography = stdpopsim.get_species(species).get_demographic_model(name).model
        graph = demography.to_demes()
        results[name] = compare(iimjax.model(graph), {}, graph, demography, mu)
    for seed in range(GRAPHS):
        data, options = examples.random_graph(seed, most=2 + seed % 5, growth=seed % 2 == 0)
        model = examples.from_files(data, options)
        values, graph = examples.other_values(data, options, model, np.random.default_rng(seed))
        label = f"random {seed}, {len(model.graph.living)} demes today"
        results[label] = compare(model, values, graph, graph, examples.MU)
    for label, (error, likelihood, simulator) in results.items():
        print(f"{label:28} error {error:.0e}  least p {min(likelihood):.3f} {min(simulator):.3f}")
    claims = {"ln P(k) is within 1e-6": max(error for error, _, _ in results.values()) < 1e-6}
    for what, place in (("the likelihood", 1), ("the simulator", 2)):
        p = [each for result in results.values() for each in result[place]]
        uniform = stats.kstest(p, "uniform").pvalue
        print(f"{what}: {len(p)} pairs, least p {min(p):.4f}, test of uniformity p {uniform:.2f}")
        claims[f"{what} agrees with msprime"] = min(p) * len(p) > 0.01 and uniform > 0.001
    conclude(claims)


if __name__ == "__main__":
    main()
