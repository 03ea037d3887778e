"""The column block_length, and tables that use its header for something else."""

import io

import pytest

from iimjax import DataWarning, InputError, Loci, read_loci, write_loci

pytestmark = pytest.mark.filterwarnings("error")

TABLE = {
    "chrom": ["1", "1"],
    "start": [0, 0],
    "block_length": [500, 125],
    "pair": [12, 12],
    "k": [4, 1],
    "length": [480, 120],
}


def as_text(table):
    lines = [table, *zip(*table.values(), strict=True)]
    return io.StringIO("".join(",".join(map(str, line)) + "\n" for line in lines))


@pytest.fixture(params=[as_text, dict])
def read(request):
    def changed(changes, **columns):
        table = {name: column for name, column in (TABLE | changes).items() if column}
        return read_loci(request.param(table), columns=columns)

    return changed


def test_it_is_written_and_read(tmp_path):
    write_loci(Loci(**TABLE), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == as_text(TABLE).read()
    assert read_loci(tmp_path / "t.csv")[1:].block_length.tolist() == [125]


def test_it_can_be_mapped_or_left_out(read):
    renamed = {"block_length": None, "length": None, "cut": [500, 125]}
    assert read(renamed, block_length="cut").block_length.tolist() == [500, 125]
    assert read({}, block_length="").block_length is None
    assert read({}, length="").block_length.tolist() == [500, 125]


def test_one_length_needs_no_positions(read):
    loci = read({"chrom": None, "start": None, "block_length": [500, 500]})
    assert loci.block_length.tolist() == [500, 500]


@pytest.mark.parametrize("header", ["block_length", "Block length"])
def test_without_length_the_header_is_a_near_miss_of_that(read, header):
    changes = {"length": None, "block_length": None} | {header: [500, 125]}
    with pytest.warns(DataWarning, match="is ignored; if it holds length"):
        assert list(read(changes).columns()) == ["chrom", "start", "pair", "k"]
    loci = read(changes, length=header)
    assert (loci.length.tolist(), loci.block_length) == ([500, 125], None)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"block_length": [500, "long"]}, "not a number"),
        ({"block_length": [500, 0]}, "at least 1"),
        ({"block_length": [500, 0.5]}, "at least 1"),
        ({"start": None}, "needs start"),
    ],
)
def test_a_fault_stops_the_reading_only_if_the_column_was_asked_for(read, changes, cause):
    with pytest.warns(DataWarning, match=f"{cause}.*So block_length is ignored"):
        loci = read(changes)
    assert (loci.block_length, loci.length.tolist()) == (None, [480, 120])
    with pytest.raises(InputError, match=cause):
        read(changes, block_length="block_length")


@pytest.mark.parametrize(
    "content",
    [
        "pair;k;length;block_length\n12;1;2,5;1.5\n",
        "pair;k;length;block_length\n12;1;2,5;1.000\n",
        "pair,k,length,block_length,block_length\n12,1,2.5,5,5\n",
    ],
)
def test_notes_under_that_header_do_not_disturb_the_other_columns(content):
    with pytest.warns(DataWarning, match="So block_length is ignored"):
        assert read_loci(io.StringIO(content)).length.tolist() == [2.5]
