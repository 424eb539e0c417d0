"""What `import` and `replay` share: the file, the graph that it goes to, and the report."""

import argparse
import contextlib
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eigenstream.cli.arguments import NEW_GRAPH_FLAGS, add_connection, add_new_graph, given
from eigenstream.cli.output import counted, printable, summary, warn
from eigenstream.cli.spelling import as_flags
from eigenstream.client import Client
from eigenstream.errors import EigenstreamError, InvalidInputError, NotFoundError
from eigenstream.formats.options import ImportOptions
from eigenstream.results import Update

MAX_GRAPH_ID_LENGTH = 128

# Other endings are part of the name: KONECT calls its files out.NAME.
_ENDINGS = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|edges|edgelist|mtx|graphml|gexf|xml|gml|net|paj|gz"
    r"|parquet|arrow|feather|xlsx|json|jsonl|ndjson|zip))+$",
    re.IGNORECASE,
)


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """The file, the graph and the reader's options."""
    parser.add_argument(
        "file",
        help="A graph file, plain or gzip; - for standard input; or, to import, a folder.",
    )
    parser.add_argument("--graph", help="The graph's id. Default: the file's name.")
    add_new_graph(parser)
    add_connection(parser)
    group = parser.add_argument_group("to override a guess about the file")
    for name, field in ImportOptions.model_json_schema()["properties"].items():
        kind = field.get("anyOf", [field])[0]
        choices = ["true", "false"] if kind["type"] == "boolean" else kind.get("enum")
        alone: dict[str, Any] = {"nargs": "?", "const": "true"} if kind["type"] == "boolean" else {}
        group.add_argument(
            _flag(name), choices=choices, help=field["description"].replace("%", "%%"), **alone
        )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def file_options(args: argparse.Namespace) -> ImportOptions:
    """The reader's options."""
    return ImportOptions.of(**given(args, ImportOptions.model_fields))


def graph_id(args: argparse.Namespace) -> str:
    """The id that was given, or one made from the file's name."""
    if args.graph is not None:
        return str(args.graph)
    stem = _ENDINGS.sub("", Path(args.file).name)
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", stem) if not unicodedata.combining(c)
    )
    made = re.sub(r"[^A-Za-z0-9_.-]+", "-", letters).strip("_.-")[:MAX_GRAPH_ID_LENGTH]
    # Dropping a name's letters could send two files to one graph.
    if not made or any(c.isalnum() and not c.isascii() for c in letters):
        raise InvalidInputError("The file's name gives no graph id. Choose one with --graph.")
    return made


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that the flags ask for."""
    settings = given(args, NEW_GRAPH_FLAGS)
    return settings | ({"directed": True} if file_options(args).directed else {})


def settings_of(client: Client, graph: str, args: argparse.Namespace) -> dict[str, Any]:
    """The graph's settings, or those that it is to be created with, less the defaults."""
    try:
        settings = client.info(graph).settings
    except NotFoundError:
        return given_settings(args)
    file_options(args).check_direction(bool(settings.get("directed")))
    return settings


@contextlib.contextmanager
def destination(client: Client, graph: str, args: argparse.Namespace) -> Iterator[None]:
    """Create the graph if settings were given, and take it away again if nothing goes in."""
    settings = given_settings(args)
    try:
        found = client.info(graph)
    except NotFoundError as error:
        if error.code == "unexpected_reply":
            raise
    else:
        if any(found.settings.get(name) != value for name, value in settings.items()):
            raise InvalidInputError(
                f"The graph {graph} exists with other settings. "
                f"Leave out {' and '.join(_flag(name) for name in settings)}, or choose another "
                "--graph."
            )
        if found.node_count and not args.json:
            warn(f"The graph {graph} exists, so the file is added to it.")
        settings = {}
    if settings:
        client.create(graph, **settings)
    try:
        yield
    except EigenstreamError:
        if settings:
            with contextlib.suppress(EigenstreamError):
                client.delete(graph, if_version=0)
        raise


def print_reading(file: dict[str, Any], args: argparse.Namespace) -> None:
    """Say how a file was read."""
    traits = [file["format"], file["encoding"]]
    traits += [f"{part}: {file[part]}" for part in ("member", "sheet") if file.get(part)]
    traits += ["gzip"] * file["gzip"] + ["header"] * file["header"]
    traits += [f"separator: {file['separator']}"] * bool(file["separator"])
    traits += ["decimal comma"] * (file["decimal"] == "comma")
    roles = file["columns"] | {"id": file.get("id")}
    columns = ", ".join(f"{role}: {name}" for role, name in roles.items() if name)
    loops = "dropped" if args.self_loops == "drop" else "kept"
    rows = [
        f"{file['rows']:,} read",
        *[f"{file[fate]:,} {fate}" for fate in ("merged", "skipped") if file[fate]],
        *[f"{counted(file['self_loops'], 'self-loop')} {loops}"] * bool(file["self_loops"]),
    ]
    print(printable(f"File     {', '.join(traits)}"))
    print(printable(f"Columns  {columns}"))
    if kinds := file.get("attributes"):
        print(printable(f"Values   {', '.join(f'{name} ({kinds[name]})' for name in kinds)}"))
    print(f"Rows     {', '.join(rows)}", flush=True)
    for warning in file["warnings"]:
        warn(as_flags(warning, args))


def print_graph(client: Client, graph: str, update: Update) -> None:
    """Say what the graph now is, and where to see it."""
    print(f"Graph    {summary(graph, update)}")
    print(f"Picture  {client.url}/#{graph}", flush=True)
    if not update.converged:
        warn("The solver stopped short of the tolerance. The residual above is what it reached.")
