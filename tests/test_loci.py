import pickle

import numpy as np
import pytest

from iimjax import InputError, Loci
from iimjax.loci import Labels, Origin


def test_columns_are_stored_compactly_and_single_values_fill_a_column():
    loci = Loci(["11", "21"], [3.0, 0], 2, chrom=b"007")
    assert (loci.pair.tolist(), loci.pair.dtype, loci.k.dtype) == ([11, 12], np.int8, np.int32)
    assert loci.rate.tolist() == [2, 2]
    assert np.asarray(loci.chrom).tolist() == ["007", "007"]
    assert repr(loci) == "Loci(2 rows: chrom, pair, k, rate)"


def test_a_table_is_a_private_copy_that_cannot_be_changed():
    k = np.array([1, 2], np.int32)
    loci = Loci(11, k)
    k[0] = 9
    assert pickle.loads(pickle.dumps(loci)).k.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        loci.k[0] = 9
    with pytest.raises(AttributeError):
        loci.k = k


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"pair": [11, 267]}, "row 2: pair is 267, an unknown pair"),
        ({"pair": ["11", "1_2"]}, "row 2: pair is '1_2', an unknown pair"),
        ({"k": [1, -1]}, "row 2: k is -1, but it cannot be negative"),
        ({"k": [1, 0.5]}, "row 2: k is 0.5, but it must be a whole number"),
        ({"k": [1, 2**32]}, "row 2: k is 4294967296, above the limit"),
        ({"k": [True, False]}, "row 1: k is True, not a number"),
        ({"k": np.ma.array([1, 2], mask=[False, True])}, "row 2: k is missing"),
        ({"k": [[1, 2]]}, "k must be one column"),
        ({"pair": [], "k": []}, "no rows"),
        ({"block_length": [5, 0]}, "row 2: block_length is 0, but it must be at least 1"),
        ({"block_length": 2.5}, "row 1: block_length is 2.5, but it must be a whole number"),
        ({"block_length": [4, 2]}, "row 2: block_length is 2 here and 4 above.*chrom and start"),
        ({"block_length": [4, 2], "chrom": "1"}, "needs start to tell which rows share sites"),
        ({"rate": [1, np.nan]}, "row 2: rate is nan"),
        ({"rate": [1]}, "rate has 1 values, but k has 2"),
        ({"dataset": ["a", None]}, "row 2: dataset is missing"),
        ({"pair": None}, "pair is missing: give it, or pop_a and pop_b"),
        ({"k": None}, "k is missing"),
        ({"pop_a": "x"}, "pop_b is missing: pop_a and pop_b go together"),
        ({"pop_a": "x", "pop_b": ["x", None]}, "row 2: pop_b is missing"),
        ({"pop_a": "x", "pop_b": "y"}, "row 1: pair is 11, which is within one population, but"),
        ({"pop_a": "x", "pop_b": "x"}, "row 2: pair is 12, which is between two populations, but"),
        ({"dataset": ["a", ""]}, "row 2: dataset is missing"),
        ({"chrom": Labels(np.array([0, -1]), ("a",))}, "row 2: chrom is missing"),
    ],
)
def test_bad_values_are_refused_with_their_row(columns, message):
    with pytest.raises(InputError, match=message):
        Loci(**({"pair": [11, 12], "k": [1, 2]} | columns))


def test_names_may_stand_in_place_of_pair_or_beside_it():
    loci = Loci(k=[1, 2, 3], pop_a=1, pop_b=["NA", "1", "007"], dataset=["a", "b", "a"])
    assert loci.pair is None
    assert repr(loci) == "Loci(3 rows: pop_a, pop_b, k, dataset)"
    assert np.asarray(loci[1:].pop_a).tolist() == ["1", "1"]
    assert np.asarray(loci.datasets()["a"].pop_b).tolist() == ["NA", "007"]
    assert Loci([12, 11], 3, pop_a="x", pop_b=["y", "x"]).pair.tolist() == [12, 11]
    assert Loci(11, 3).pop_a is Loci(11, 3).pop_b is None


def test_selections_and_data_sets_remember_their_lines():
    origin = Origin("t.csv", lines=np.array([2, 5, 6]))
    loci = Loci(11, [1, 2, 3], dataset=["b", "a", "b"], origin=origin)
    assert [(name, part.k.tolist()) for name, part in loci.datasets().items()] == [
        ("b", [1, 3]),
        ("a", [2]),
    ]
    assert list(loci[1:].datasets()) == ["a", "b"]
    assert loci.datasets()["b"].origin.place(1) == loci[-1].origin.place(0) == "t.csv, line 6"
    with pytest.raises(InputError, match="the selection has no rows"):
        loci[loci.k > 3]
