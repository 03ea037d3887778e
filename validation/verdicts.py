"""The verdicts and intervals of `iimjax infer` on simulated genomes, against the truth.

    python -m validation.verdicts [FOLDER] [--seed S] [--checkout CHECKOUT] [--beside CHECKOUT]

The run is long, so the folder keeps genomes by their seed and recipe, and results by a hash of the
source that gave them. A second run goes on from there, and a changed source is run afresh.
The genomes under selection need SLiM: see `validation.selection`.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import binom

from validation import left_out
from validation import outcomes as judging
from validation.cases import Case, cases, compared_cases, development_cases, simulate
from validation.checkouts import Checkout, checkout, result_path, runs
from validation.common import conclude
from validation.outcomes import Outcome
from validation.truth import ESTIMATES

WIDTHS = {"t0": 1.6, "N1_today": 2, "N2_today": 2}  # factors that intervals usually stay under
# A class has few genomes, so its median errors differ by chance. Up to this much is no worse.
ERROR_MARGIN = 0.02


def arguments() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, temporary = parser.add_argument, Path(tempfile.gettempdir())
    add("folder", nargs="?", type=Path, default=temporary / "iimjax-verdicts")
    add("--seed", type=int, default=0)
    add("--only", nargs="+", metavar="TEXT", help="cases with any of these in their label or class")
    add("--development", action="store_true", help="only about one genome of each kind")
    add("--simulate-only", action="store_true", help="write the genomes, and stop")
    add("--workers", type=int, default=1, metavar="N")
    add("--checkout", type=Path, default=Path(__file__).parents[1], help="judge it, not this one")
    add("--beside", type=Path, metavar="CHECKOUT", help="compare with it on a subset of the cases")
    add("--beside-only", action="store_true", help="store its results on that subset, and stop")
    add("--beside-stored", action="store_true", help="compare only where its results are stored")
    args = parser.parse_args()
    if (args.beside_only or args.beside_stored) and not args.beside:
        parser.error("--beside-only and --beside-stored need --beside")
    return args


def chosen_cases(args: argparse.Namespace) -> list[Case]:
    """The cases that the command line asks for."""
    listed = development_cases() if args.development else cases()
    if args.beside_only:
        listed = [case for case in compared_cases() if case in listed]
    return [x for x in listed if any(s in x.label or s in x.group for s in args.only or [""])]


def judge(code: Checkout, listed: list[Case], args: argparse.Namespace) -> list[Outcome]:
    """Run a checkout on the cases, and print a line for each as it ends."""
    title = f"Commit {code.commit}, source {code.source}, seed {args.seed}"
    print(judging.heading(title, *judging.GENOME_COLUMNS), flush=True)
    outcomes = []
    for run in runs(code, listed, args.folder, args.seed, args.workers):
        outcomes.append(judging.outcome(run))
        print(judging.genome_row(outcomes[-1], run.seconds), flush=True)
        if run.failure:
            print(f"{run.case.label} failed:\n{run.failure}", file=sys.stderr, flush=True)
    return outcomes


def claims(outcomes: list[Outcome]) -> dict[str, bool]:
    """What must hold of one checkout. A claim about which no genome was run is left out."""
    false = [each.finds_flow for each in outcomes if not each.case.has_flow]
    held = {
        "no run failed": all(each.answer != "failed" for each in outcomes),
        "at most 5% are inconclusive": np.mean([each.is_undecided for each in outcomes]) <= 0.05,
    }
    if false:
        chance = binom.sf(sum(false) - 1, len(false), 0.05)
        held["false verdicts are within chance of 5%"] = chance > 0.05
    for name in ESTIMATES:
        if covers := [each.covers for each in judging.estimates_of(name, outcomes)]:
            held[f"at least 90% of the intervals of {name} cover"] = np.mean(covers) >= 0.9
    for name, factor in WIDTHS.items():
        if narrow := judging.are_narrow(name, factor, outcomes):
            claim = f"at 20 Mb with four diploids, {name} usually spans under a factor of {factor}"
            held[claim] = np.mean(narrow) > 0.5
    return held


def claims_beside(ours: list[Outcome], theirs: list[Outcome]) -> dict[str, bool]:
    """That no class fares worse here than in another checkout, on the same genomes."""

    def right(outcomes: list[Outcome]) -> int:
        return sum(x.finds_flow == x.case.has_flow and not x.is_undecided for x in outcomes)

    held, others = {}, judging.by_class(theirs)
    for name, some in judging.by_class(ours).items():
        held[f"{name}: no fewer right verdicts than the other"] = right(some) >= right(others[name])
        claim = f"{name}: the median error of t0 is at most the other's plus {ERROR_MARGIN:.0%}"
        held[claim] = judging.t0_error(some) <= judging.t0_error(others[name]) + ERROR_MARGIN
    return held


def compare(other: Checkout, outcomes: list[Outcome], args: argparse.Namespace) -> dict[str, bool]:
    """Print another checkout's results beside these, and return the claims about the two."""
    ours = {each.case: each for each in outcomes}
    shared = [case for case in compared_cases() if case in ours]
    if args.beside_stored:
        shared = [x for x in shared if result_path(other, x, args.folder, args.seed).exists()]
    if not shared:
        return {"some genome was run in both checkouts": False}
    both = [ours[case] for case in shared], judge(other, shared, args)
    print(judging.comparison_table(*both))
    return claims_beside(*both)


def main() -> None:
    args = arguments()
    listed, other = chosen_cases(args), args.beside and checkout(args.beside)
    if not listed:
        sys.exit("No case matches.")
    if args.simulate_only:
        with ProcessPoolExecutor(args.workers) as pool:
            written = pool.map(partial(simulate, folder=args.folder, seed=args.seed), listed)
            for case, _ in zip(listed, written, strict=True):
                print(case.label, flush=True)
        return
    if args.beside_only:  # the verdicts stay unseen, so that the seed is still fresh
        for run in runs(other, listed, args.folder, args.seed, args.workers):
            took = f"{run.seconds:.0f} s" if run.seconds else "stored earlier"
            print(run.case.label, run.failure or took, flush=True)
        return
    this = checkout(args.checkout)
    outcomes = judge(this, listed, args)
    held = {"the source did not change during the run": checkout(this.path).source == this.source}
    print(judging.headline(outcomes))
    print(judging.verdict_table(outcomes))
    print(judging.estimate_table(outcomes))
    print(judging.width_table(outcomes, WIDTHS))
    print(left_out.table(outcomes, args.seed))
    held |= claims(outcomes) | left_out.claims(outcomes, args.seed)
    held |= compare(other, outcomes, args) if other else {}
    print()
    conclude(held)


if __name__ == "__main__":
    main()
