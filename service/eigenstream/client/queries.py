"""A read's query as a request: in the URL if it fits, and otherwise in a body."""

import tempfile
import zipfile
from typing import Any
from urllib.parse import urlencode

from eigenstream.client.encoding import encode, graph_path, read_npz
from eigenstream.client.exchanges import Endpoint, Exchange
from eigenstream.formats.rows import read_rows
from eigenstream.reads.base import Answer, Query
from eigenstream.reads.listing import ListingQuery, SidedQuery

# Proxies refuse longer request lines.
MAX_QUERY_BYTES = 7000
# More rows come faster as a file.
MAX_PAGE_ROWS = 10_000
# A larger download waits on disk, so that it is not in memory twice.
SPOOL_BYTES = 1 << 25


def answer_to(endpoint: Endpoint, graph: str, query: Query) -> Exchange[Answer]:
    """All of it, from one version: a listing of many nodes comes as a file."""
    path, parameters = graph_path(graph, query.route), query.given()
    if isinstance(query, ListingQuery) and query.is_listing():
        if not isinstance(query, SidedQuery):  # Its rows are not just numbers.
            return (yield from _table(endpoint, path, query))
        if not (query.row_count() and _fit_in_a_url(parameters)):
            return (yield from _download(endpoint, path, parameters | {"format": "npz"}))
        parameters["limit"] = query.row_count()
    answer: Answer = yield from endpoint.json(path=path, **request_for(parameters))
    return answer


def _table(endpoint: Endpoint, path: str, query: ListingQuery) -> Exchange[Answer]:
    """That of some nodes is likely to fit in one page."""
    parameters = query.given()
    if query.chosen() is not None:
        request = request_for(parameters | {"limit": MAX_PAGE_ROWS})
        page: Answer = yield from endpoint.json(path=path, **request)
        if page["next_cursor"] is None:
            return page
    parameters |= {"format": "parquet"} | ({"flat": False} if query.route == "nodes" else {})
    with tempfile.SpooledTemporaryFile(SPOOL_BYTES) as file:
        yield from endpoint.send(path=path, reply=file, **request_for(parameters))
        try:
            rows, about = read_rows(file)
        except ValueError:
            raise endpoint.stranger("something other than a Parquet file") from None
    return about | {query.route: rows}


def _download(endpoint: Endpoint, path: str, parameters: dict[str, Any]) -> Exchange[Answer]:
    with tempfile.SpooledTemporaryFile(SPOOL_BYTES) as file:
        yield from endpoint.send(path=path, reply=file, **request_for(parameters))
        try:
            return read_npz(file)
        except zipfile.BadZipFile:
            raise endpoint.stranger("something other than an npz file") from None


def request_for(parameters: dict[str, Any]) -> dict[str, Any]:
    if _fit_in_a_url(parameters):
        return {"method": "GET", "query": _flat(parameters)}
    headers = {"Content-Type": "application/json"}
    return {"method": "POST", "body": encode(parameters), "headers": headers}


def _flat(parameters: dict[str, Any]) -> dict[str, Any]:
    """In a URL, an object is written as JSON."""
    objects = {name: value for name, value in parameters.items() if isinstance(value, dict)}
    return parameters | {name: encode(value).decode() for name, value in objects.items()}


def _fit_in_a_url(parameters: dict[str, Any]) -> bool:
    """A URL cannot hold an empty list, or one of pairs."""
    lists = [value for value in parameters.values() if isinstance(value, list)]
    if not all(
        0 < len(values) < MAX_QUERY_BYTES and not isinstance(values[0], tuple) for values in lists
    ):
        return False
    return len(urlencode(_flat(parameters), doseq=True)) <= MAX_QUERY_BYTES
