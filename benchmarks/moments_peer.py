"""What a user of moments would run: read a VCF, and fit a clean split and one with migration.

    python -m benchmarks.moments_peer VCF POPULATIONS POP1 POP2

It gives no intervals and no test that allows for linkage. `infer_genome` times it.
"""

import sys
from collections.abc import Sequence

import moments


def split_with_migration(parameters: Sequence[float], sample: Sequence[int]) -> moments.Spectrum:
    return moments.Demographics2D.split_mig(parameters, sample)


def clean_split(parameters: Sequence[float], sample: Sequence[int]) -> moments.Spectrum:
    return split_with_migration([*parameters, 0], sample)


def main(vcf: str, populations: str, *species: str) -> None:
    variants = moments.Misc.make_data_dict_vcf(vcf, populations)
    spectrum = moments.Spectrum.from_data_dict(variants, list(species), [8, 8], polarized=False)
    for model, size in ((clean_split, 3), (split_with_migration, 4)):
        limits = {"lower_bound": [1e-3] * size, "upper_bound": [20] * size}
        print(moments.Inference.optimize_log([1.0] * size, spectrum, model, **limits))


if __name__ == "__main__":
    main(*sys.argv[1:])
