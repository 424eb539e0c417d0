"""Choosing the reader of a file."""

from eigenstream.formats.faults import bad_option, broken
from eigenstream.formats.file import File
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.readers.base import TABLE_OPTIONS, Fit, Reader
from eigenstream.formats.readers.edge_list import EDGE_LIST
from eigenstream.formats.readers.gml import GML
from eigenstream.formats.readers.matrix_market import MATRIX_MARKET
from eigenstream.formats.readers.pajek import PAJEK
from eigenstream.formats.readers.xml_graphs import GEXF, GRAPHML

# In the order that they are asked.
READERS = (MATRIX_MARKET, GEXF, GRAPHML, PAJEK, GML, EDGE_LIST)

# What would otherwise pass for an edge list, and give nonsense.
_FOREIGN = {
    rb'\s*(?:\{\s*["}]|\[\s*[\[{"\]]|\[\s*\d+\s*,)': "JSON. Send JSON edges as a batch of updates",
    rb"\s*<(?:!DOCTYPE\s+html|html)": "a web page. Fetch the raw file",
    rb"\s*(?:strict\s+)?(?:di)?graph(?:\s+\S+)?\s*\{": "Graphviz DOT. Convert it with gv2gml",
    rb"(?:c(?: [^\n]*)?\n)*+p (?:edge|col|sp) \d": "DIMACS. Save it as an edge list",
    rb"\s*(?:dl[\s,]+n\s*=|nodedef>)": "UCINET DL or GDF. Save it as GraphML",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself",
    rb"\s*\[?\(['\w]+, ?['\w]+(?:, ?[^()\n]+)?\)(?:,|\s*\n)": "Python tuples. Remove the brackets",
    rb"%PDF-": "a PDF. Save the table as CSV",
}


def choose_reader(file: File, options: ImportOptions) -> Reader:
    """The reader that the options name, or else the first that knows the file."""
    named = (reader for reader in READERS if reader.format == options.format)
    reader = next(named, None) or _detect(file)
    for name in TABLE_OPTIONS:
        if name not in reader.options and getattr(options, name) is not None:
            raise bad_option(
                f"{name} is for edge lists, and this is {reader.format}. Leave it out."
            )
    return reader


def _detect(file: File) -> Reader:
    reader = next(reader for reader in READERS if reader.fit(file) is Fit.SURE)
    for pattern, advice in _FOREIGN.items():
        if reader is EDGE_LIST and file.starts_with(pattern):
            raise broken(1, f"the file looks like {advice}, or set format=edge-list if it is one.")
    return reader
