"""The import dialog in a real browser."""

import gzip
import os
import re

import openpyxl
from playwright.sync_api import expect

from tests.dashboard.steps import create, drop
from tests.support.files import saved


def imports(page):
    return [url for url in page.requested if re.search("/graphs/[^/]+/import", url)]


def weights(server, graph):
    edges = server.http.get(f"/graphs/{graph}/edges").json()["edges"]
    return {edge["source"] + edge["target"]: edge["weight"] for edge in edges}


def test_a_dropped_file_becomes_a_graph(page, server, graph_id):
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#missing")).to_be_visible()
    drop(page, f"{graph_id}.csv.gz", gzip.compress(b"source,target\nann,bob\nbob,cy\nbob,ann\n"))
    expect(page.locator("#import-graph")).to_have_value(graph_id)
    page.locator("#import summary").click()
    page.get_by_label("duplicates").select_option("sum")
    page.get_by_role("button", name="Import", exact=True).click()

    expect(page.locator("#imported")).to_contain_text("Imported 3 nodes and 2 edges")
    expect(page.locator("#imported")).to_contain_text("1 repeated row merged")
    expect(page.locator("#central .id")).to_have_text(["bob", "ann", "cy"])
    assert imports(page)[0].endswith("import?duplicates=sum")

    drop(page, f"{graph_id}.txt", b"ann bob 5\n")
    expect(page.locator("#import-target")).to_contain_text("This graph exists, and is undirected")
    page.get_by_label("If an edge is there already").select_option("add")
    page.locator("#confirm-import").click()
    expect(page.locator("#imported")).to_contain_text("Imported 2 nodes and 1 edge")
    assert weights(server, graph_id) == {"annbob": 7, "bobcy": 1}


def test_the_dialog_shows_how_a_file_would_be_read_and_follows_the_options(page, server, graph_id):
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#missing")).to_be_visible()
    drop(page, f"{graph_id}.csv", b"from,to,weight\n<b>ann,bob,1\nbob,<b>ann,2\nbob,cy,5\n")
    preview = page.locator("#import-preview")
    expect(preview).to_contain_text("3 nodes and 2 edges")
    expect(preview.locator("td")).to_have_text(["<b>ann", "bob", "2", "bob", "cy", "5"])
    page.locator("#import summary").click()
    page.get_by_label("duplicates").select_option("sum")
    expect(preview.locator("td")).to_have_text(["<b>ann", "bob", "3", "bob", "cy", "5"])
    page.locator("#import [name=encoding]").fill("km")
    page.keyboard.press("Enter")
    expect(preview.locator(".problem")).to_contain_text("km")
    expect(page.locator("#confirm-import")).to_be_disabled()
    assert not imports(page)
    assert server.http.get(f"/graphs/{graph_id}").status_code == 404


def test_a_large_file_is_sent_for_a_preview_only_when_asked(page, server, tmp_path):
    (tmp_path / "large.txt").write_bytes(b"a b\n" + (b"#" * 1023 + b"\n") * 2**15)
    page.goto(server.url)
    expect(page.locator("#choose-file")).to_be_visible()
    page.locator("#file").set_input_files(tmp_path / "large.txt")
    ask = page.get_by_role("button", name="Show how this large file would be read")
    expect(ask).to_be_visible()
    assert not any(url.endswith("/preview") for url in page.requested)
    ask.click()
    expect(page.locator("#import-preview td")).to_have_text(["a", "b", "1"])


def test_a_broken_file_shows_the_line_and_changes_nothing(page, server, graph_id):
    page.goto(f"{server.url}/#{graph_id}")
    content = b"source,target,weight\na,b,1\nb,c,heavy\n"
    with page.expect_file_chooser() as choosing:
        page.locator("#choose-file").click()
    choosing.value.set_files({"name": "Café list.csv", "mimeType": "text/csv", "buffer": content})
    expect(page.locator("#import-graph")).to_have_value("Cafe-list")
    page.locator("#import-graph").fill(graph_id)
    page.keyboard.press("Enter")
    expect(page.locator("#import-preview")).to_contain_text("line 3")
    assert server.http.get(f"/graphs/{graph_id}").status_code == 404


def test_the_preview_follows_the_graph_and_its_window(page, server, graph_id):
    create(server, graph_id, window=86_400)
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#choose-file")).to_be_visible()
    preview, name = page.locator("#import-preview"), page.locator("#import-graph")
    drop(page, "платежи.csv", b"a b\n")
    expect(name).to_have_value(re.compile("graph-.+"))
    first = name.input_value()
    drop(page, "звонки.csv", b"from,to,date\na,b,2024-03-01\nb,c,2024-03-09\nc,b,2024-03-09\n")
    expect(name).not_to_have_value(first)
    expect(preview).to_contain_text("3 nodes and 2 edges")
    name.fill(graph_id)
    expect(page.locator("#import-target")).to_contain_text("undirected. It keeps edges for 1 day")
    expect(preview.locator("td")).to_have_text(["c", "b", "1"])
    server.http.delete(f"/graphs/{graph_id}").raise_for_status()
    expect(preview).to_contain_text("3 nodes and 2 edges")

    page.get_by_label("Direction").select_option("true")
    page.get_by_label("Keep edges for").fill("2")
    page.locator("#confirm-import").click()
    expect(page.locator("#imported")).to_contain_text("Imported 2 edges")
    expect(page.locator("#imported")).to_contain_text("left out: 1 edge")
    info = server.http.get(f"/graphs/{graph_id}").json()
    assert (info["edge_count"], info["settings"]["window"]) == (2, 2 * 86_400)


def test_sheets_and_columns_are_picked_for_edges_and_for_nodes(page, server, graph_id):
    book = openpyxl.Workbook()
    for title, rows in {"May": ["pqr", "abc"], "June": [["town", "who"], ["Oslo", "b"]]}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book["June"].append(["Bergen", "c"])
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#missing")).to_be_visible()
    drop(page, f"{graph_id}.xlsx", saved(book.save))
    expect(page.locator("#import-preview")).to_contain_text("Set sheet")
    page.locator("[name=sheet]").select_option("June")
    page.locator("[name=table]").select_option("nodes")
    page.locator("[name=id]").select_option("who")
    page.locator("#confirm-import").click()
    expect(page.locator("#imported")).to_contain_text("Imported 2 nodes with 1 attribute")

    drop(page, f"{graph_id}.csv", b"from,to,cc\na,b,c\n")
    page.locator("#import [name=target]").select_option("cc")
    expect(page.locator("#import-preview td")).to_have_text(["a", "c", "1"])


def test_escape_a_changed_file_and_a_folder_each_say_what_happens(page, server, graph_id, tmp_path):
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#missing")).to_be_visible()
    (path := tmp_path / f"{graph_id}.txt").write_text("a b\n")
    page.locator("#file").set_input_files(path)
    expect(page.locator("#confirm-import")).to_be_enabled()
    path.write_text("a b\nb c\n")
    os.utime(path, (0, 1e9))
    page.locator("#confirm-import").click()
    expect(page.locator("#import-problem")).to_contain_text("The file has changed")

    session = page.context.new_cdp_session(page)
    page.locator("#cancel-import").click()
    data = {"items": [], "files": [str(tmp_path)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": step, "x": 600, "y": 400, "data": data})
    expect(page.locator("#import-preview")).to_contain_text("This is a folder")

    held = []
    page.route("**/import", lambda route: held.append(route))
    drop(page, path.name, b"a b\n")
    with page.expect_request("**/import"):
        page.locator("#confirm-import").click()
    for _ in range(2):
        page.keyboard.press("Escape")
    expect(page.get_by_text("This cannot be cancelled")).to_be_visible()
    held[0].continue_()
    expect(page.locator("#imported")).to_contain_text("Imported 2 nodes and 1 edge")
