"""One yes or no for each site, packed 64 to a word, so that all pairs can be compared quickly."""

import numpy as np

from iimjax.sequences.sites import Array

WORD = 64


def packed(flags: Array) -> Array:
    """The last axis as words, with room for at least one more flag."""
    padding = [(0, 0)] * (flags.ndim - 1) + [(0, WORD - flags.shape[-1] % WORD)]
    octets = np.packbits(np.pad(flags, padding), axis=-1, bitorder="little")
    return np.ascontiguousarray(octets).view("<u8")


def unpacked(words: Array) -> Array:
    """The flags, with their padding."""
    octets = np.ascontiguousarray(words).view(np.uint8)
    return np.unpackbits(octets, axis=-1, bitorder="little").view(bool)


def count_between(words: Array, first: Array, end: Array) -> Array:
    """How many flags are set from each `first` up to its `end`."""
    through = np.cumsum(np.bitwise_count(words), axis=-1, dtype=np.int32)

    def before(place: Array) -> Array:
        word, bit = np.divmod(place, WORD)
        return through[..., word] - np.bitwise_count(words[..., word] >> bit.astype(np.uint64))

    return before(end) - before(first)
