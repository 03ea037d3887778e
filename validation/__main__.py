"""Run every long check, each in a process of its own."""

import subprocess
import sys

CHECKS = ("accuracy", "optima", "paper_study", "rates", "coverage", "linkage", "phasing")
CHECKS += ("graphs", "graph_fits", "recombination", "multiple_hits", "pseudoobscura")
CHECKS += ("recombination_coverage", "shared_loci", "screen", "verdicts", "scan")

failed = []
for check in CHECKS:
    print(f"\n== {check} ==", flush=True)
    if subprocess.run([sys.executable, "-m", f"validation.{check}"], check=False).returncode:
        failed.append(check)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
