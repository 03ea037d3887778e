"""Files that cannot be counted but can be recognised: what each is, and what to do with it."""

import re
from itertools import islice, pairwise
from pathlib import Path

from iimjax.support.errors import InputError

_CALL = "call genotypes at all sites first, as with bcftools mpileup | bcftools call -m"
_SNPS = (
    "which lacks the invariant sites; give the all-sites VCF or the alignments that it was made "
    "from"
)
_PLINK = f"{_SNPS}, or convert it with plink2 --export vcf and add --callable"
_SHEET = (
    "a spreadsheet, and not sequence data; a table of loci goes to iimjax fit, "
    "and a list of samples to --populations"
)


def _biopython(what: str, code: str) -> str:
    return (
        f"{what}; convert it to FASTA with Biopython: AlignIO.convert(IN, '{code}', OUT, 'fasta')"
    )


# Each pattern is matched at the start of the file, after gzip is undone. The first match holds.
_BINARY = {
    rb"BAM\x01": f"a BAM file of aligned reads; {_CALL}",
    rb"CRAM[\x01-\x04]": f"a CRAM file of aligned reads; {_CALL}",
    rb"(BAI|TBI|CSI)\x01": "an index; give the file that it belongs to",
    rb"\x6c\x1b[\x00\x01]": f"a PLINK .bed file, {_PLINK}",
    rb"\x6c\x1b[\x02-\x21]": f"a PLINK 2 .pgen file, {_PLINK}",
    rb".{7}\0.{8}bgen": f"a BGEN file, {_PLINK}",
    rb"T?GENO +\d+ +\d+ ": f"a packed EIGENSTRAT file, {_SNPS}",
    rb"PK\x03\x04.*(\.zgroup|\.zattrs|\.zarray|zarr\.json)": (
        "a zipped Zarr store, as tszip writes it; unpack a .tsz file with tsunzip"
    ),
    rb"PK\x03\x04.*(xl/|opendocument\.spreadsheet)": _SHEET,
    rb"PK\x03\x04.*(\[Content_Types\]|docProps/|word/)|\xd0\xcf\x11\xe0": (
        "an Office spreadsheet or document; save sequences as plain text, "
        "and give a table of loci to iimjax fit"
    ),
    rb"PK\x03\x04": "a zip archive; unpack it with unzip, and give the files or their folder",
    rb".{257}ustar *\0": "a tar archive; unpack it with tar -xf, and give its files or folder",
    rb"BZh[1-9]": "packed with bzip2; unpack it with bunzip2",
    rb"\xfd7zXZ": "packed with xz; unpack it with unxz",
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": "packed with zstd; unpack it with unzstd",
    rb"7z\xbc\xaf": "a 7z archive; unpack it with 7z x",
    rb"Rar!\x1a": "a RAR archive; unpack it with unrar x",
    rb"\x1f\x8b": "packed with gzip twice; unpack it once with gunzip",
    rb"\x89HDF": "an HDF5 file; of ipyrad's output give the .loci file, or else export a VCF",
    rb"COREARRAY": "a GDS file; export a VCF with seqGDS2VCF in R",
    rb"RD[XA][23]\n|X\n\0\0\0": "a file of R objects; write the data from R as VCF or FASTA",
    rb"\x43\x27\x41\x1a": "a 2bit reference genome; give a VCF or alignments of the samples",
    rb"ABIF\0": "a Sanger trace; call its bases, align the samples and save them as FASTA",
    rb"%PDF|\{\\rtf": "a PDF or RTF document; save the sequences as plain text",
}
_BY_SUFFIX = {
    ".tsz": "a tree sequence packed by tszip; unpack it with tsunzip",
    ".xlsx": _SHEET,
    ".xls": _SHEET,
}
_COMMENTS = r"(#.*\n)*"
# These start like formats that are read, so they are ruled out first.
_LOOKALIKES = {
    r"# STOCKHOLM": _biopython("a Stockholm alignment", "stockholm"),
    r"#FormatVersion Mauve|> ?\d+:\d+-\d+ [+-](?s:.*)\n=": (
        "an XMFA alignment; write each block as a FASTA file, "
        "as with Biopython's AlignIO.parse(IN, 'mauve')"
    ),
    rf"{_COMMENTS}(Stacks .*\n)?>(CLocus_\d+\s|\d+ (pos=\S+ )?NS=\d+)": (
        "Stacks' consensus of each locus, without the samples; run populations --fasta-samples "
        "and give populations.samples.fa"
    ),
}
_TEXT = {
    r"@(HD|SQ|RG|PG|CO)\t|\S+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t": (
        f"a SAM file of aligned reads; {_CALL}"
    ),
    r"@.*\n.*\n\+": (
        f"a FASTQ file of reads; assemble them with Stacks or ipyrad, or map them and {_CALL}"
    ),
    rf"(track .*\n)?##maf|{_COMMENTS}a( .*)?\ns ": (
        "a MAF alignment; write each block as a FASTA file, with rows named by sample, "
        "as with Biopython's AlignIO.parse(IN, 'maf')"
    ),
    r"CLUSTAL|(MUSCLE|PROBCONS|Kalign).*alignment": _biopython("a Clustal alignment", "clustal"),
    r"!!NA_MULTIPLE|PileUp|.*MSF: *\d+": _biopython("an MSF alignment", "msf"),
    r"(?i:#mega)": "a MEGA alignment; export it from MEGA as FASTA",
    r"LOCUS {2,}\S|ID {3}\S+;": (
        "a GenBank or EMBL file; save the sequences as FASTA and align them, as with MAFFT"
    ),
    r"(.*\n){1,4}//.*\n(.*[(\[].*\n)*segsites:|\S*(ms|scrm|discoal)\w* \d+ \d+ .*-": (
        "the output of ms, which has no sample names or bases; simulate with msprime and give the "
        ".trees file, or add -T and make alignments from the trees with seq-gen"
    ),
    r"\d+\n\S+ \d+ \d+\n\S+\s+[A-Za-z?-]+\n": (
        "a G-PhoCS file; give ipyrad's .loci file, or make it PHYLIP by deleting the first line "
        "and the name before each locus's two numbers"
    ),
    rf"{_COMMENTS}\[Profile\]": "an Arlequin project; convert sequences to FASTA with PGDSpider",
    r"marker\sallele1\sallele2|chromo\sposition\s": (
        "a Beagle or ANGSD file without genotypes; call them at all sites, as a VCF"
    ),
    r"#?CHROM\sPOS\s.*\n\S+\s\d+\s[ACGTN][/|]?[ACGTN]?\s": (
        "a table of genotypes, such as a .geno file; give the VCF that it was made from"
    ),
    r"(# )?Catalog (Locus )?ID\tCnt|# (Batch ID\t)?Locus ID\t": (
        "a table from Stacks; run populations --fasta-samples and give populations.samples.fa"
    ),
    r"\S+\t\d+\t[ACGTN]\t(\d+:){5}\d": (
        "a sync file of pooled reads, which has no sequences; give genotypes of individuals"
    ),
    rf"\d+ observations?\b|{_COMMENTS}(\d+ )+(un)?folded\b": (
        "a site frequency spectrum; give the VCF or the alignments that it was made from"
    ),
    r"(.*\n){1,8}\S*\(\d+,\d+\):\d+\S*\n\d+\n": (
        "an IMa file; make it PHYLIP by keeping each locus's rows, under a line with their number "
        "and length"
    ),
    r"rs#\salleles\s": f"a HapMap file, {_SNPS}",
    rf"{_COMMENTS}\S+\t\d+\t\S+\t[ACGTN]+\t\S+\t\S+\t\S+\t\S+\tGT": (
        "a VCF without its header; write it again with the header, as bcftools view does without -H"
    ),
    r"\S+\t\d+\t[ACGTNacgtn]\t\d+\t[.,^*ACGTNacgtn]": f"a pileup of reads; {_CALL}",
    r"##gff-version|\S+\t\S+\t\w+\t\d+\t\d+\t\S+\t[-+.]\t[012.]\t": (
        "a GFF or GTF annotation; as a BED file it can go to --regions or --exclude"
    ),
    r"(\S+[ \t]+){4}[012][ \t]+(-9|[012]|NA)([ \t]+[ACGT012]){2,}\s": (
        f"a PLINK .ped file, {_PLINK}"
    ),
    r"FID\sIID\sPAT\sMAT": f"a PLINK .raw file, {_PLINK}",
    r"([0129]{2,}\n){2}|[0129]{4,}\n": f"an EIGENSTRAT .geno file, {_SNPS}",
    r".*\n(\d+,\d+ ?){2,}\n": f"a TreeMix file of allele counts, {_SNPS}",
    rf"{_COMMENTS}(?i:(?=.*\b(pair|pop_a)\b).*\bk\b)": (
        "a table of loci, which is counted already; give it to iimjax fit"
    ),
    rf"{_COMMENTS}(.*\n)?(?P<name>\S+)[ \t].*([ \t]+-?\d+){{3}}[\s-]*\n(?P=name)(\s+\S+)?"
    r"([ \t]+-?\d){3,}\s": f"a STRUCTURE file, {_SNPS}",
    r"(\[.*?\])?\(.*\).*;": "a Newick tree; give the alignments that it was made from",
    r"version https://git-lfs": "a Git LFS pointer; fetch the file itself with git lfs pull",
    r"(?i:<!doctype html|<html)": "a web page; the download may have failed",
    r"<\?xml|<beast|<nex:": "an XML file; export its alignments as FASTA or NEXUS",
}
# What these hold is too plain to tell by, so the name counts too.
_TEXT_BY_SUFFIX = {
    (".ped", ".map", ".bim", ".fam", ".tped", ".tfam", ".pvar", ".psam"): (
        f"part of a PLINK data set, {_PLINK}"
    ),
    (".geno", ".ugeno", ".snp", ".ind", ".eigenstratgeno"): (
        f"part of an EIGENSTRAT data set, {_SNPS}"
    ),
    (".str", ".ustr", ".stru", ".structure"): f"a STRUCTURE file, {_SNPS}",
    (".genepop",): f"a GenePop file, {_SNPS}",
    (".migrate", ".mig"): "a Migrate file; convert it to FASTA with PGDSpider",
    (".fai",): "an index; give the file that it belongs to",
    (".bed",): "a BED file of regions; it goes to --callable, --regions or --exclude",
}
_PLAIN_TEXT = {
    rf"{_COMMENTS}(.*\n)?(\S+([ \t]+\S+)?([ \t]+-?\d+){{6,}}[\s-]*\n){{2}}": (
        f"a table of numbers, such as a STRUCTURE file, {_SNPS}"
    ),
    rf"{_COMMENTS}(\S+\t\d+\t\d+(\t.*)?\n)+\Z": _TEXT_BY_SUFFIX[".bed",],
    rf"{_COMMENTS}([^#\s]\S*[ \t,]+(?![ACGTNacgtn?-]{{8}})\S+\n){{2,}}\Z": (
        "a list in two columns; if they are samples and populations, it goes to --populations"
    ),
}
_LINES, _LINE_START = 40, 400  # patterns see this much, so that none is slow


def refuse_binary(path: Path, start: bytes) -> None:
    """Refuse a file whose first bytes are those of an archive or another binary format."""
    for pattern, what in _BINARY.items():
        if re.match(pattern, start, re.S):
            raise InputError(f"{path}: this is {_BY_SUFFIX.get(path.suffix.lower(), what)}")


def _start(lines: list[str]) -> str:
    filled = islice(filter(None, map(str.strip, lines)), _LINES)
    return "".join(f"{line[:_LINE_START]}\n" for line in filled)


def refuse_lookalike(path: Path, lines: list[str]) -> None:
    """Refuse a text that would pass for FASTA or for a .loci file."""
    start = _start(lines)
    for pattern, what in _LOOKALIKES.items():
        if re.match(pattern, start):
            raise InputError(f"{path}: this is {what}")


def text_format(path: Path, lines: list[str]) -> str | None:
    """What a text that starts with these lines is, and what to do with it, if that is known."""
    start = _start(lines)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    found = [what for pattern, what in _TEXT.items() if re.match(pattern, start)]
    # GenePop's first sample may come after a line for each of many loci.
    if any(a.lower() == "pop" and re.search(r",\s*\d{2}", b) for a, b in pairwise(lines)):
        found.insert(0, f"a GenePop file, {_SNPS}")
    found += [what for suffixes, what in _TEXT_BY_SUFFIX.items() if suffix in suffixes]
    found += [what for pattern, what in _PLAIN_TEXT.items() if re.match(pattern, start)]
    return found[0] if found else None
