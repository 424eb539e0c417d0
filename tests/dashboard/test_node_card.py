"""The card of a chosen node, in a real browser."""

import networkx as nx
from playwright.sync_api import expect

from tests.dashboard.steps import cliques, create, expect_terms, save, search, send


def test_a_card_has_the_attributes_and_heaviest_edges_and_follows_updates(page, server, graph_id):
    star = [["hub", f"leaf{weight}", weight] for weight in range(1, 21)]
    hub = {"name": "The hub", "price": 4.5, "tags": ["new", "red"], "sold": False}
    attributes = {"hub": hub, "leaf20": {"name": "Top leaf"}, "leaf1": {"name": "Twin"}}
    send(server, graph_id, add_edges=star, set_attributes=attributes | {"leaf2": {"name": "Twin"}})
    page.goto(f"{server.url}/#{graph_id}")
    title, drawn = page.locator("#node-title"), page.locator("#subgraph .id")
    expect(page.locator("#central .id").nth(1)).to_have_text("Top leaf")
    page.locator("#central").get_by_text("The hub").click()

    expect_terms(page, "#facts", {"Id": "hub", "Edges": "20", "Weight": "210", "Cluster": "0"})
    expect_terms(page, "#attributes", hub | {"price": "4.5", "tags": "new, red", "sold": "false"})
    expect(drawn).to_have_text(["Top leaf", *(f"leaf{weight}" for weight in range(19, 4, -1))])
    expect(page.locator("#edges-note")).to_have_text("16 of 20 edges, the heaviest")
    expect(page.locator("#subgraph .edge")).to_have_count(16)
    expect(page.locator("#subgraph .arrow")).to_have_count(0)
    expect(page.locator("#pin")).to_have_text("The hub")

    send(server, graph_id, add_edges=[["hub", "new", 99]], set_attributes={"hub": {"name": None}})
    expect(title).to_have_text("hub")
    expect(drawn.first).to_have_text("new")
    drawn.get_by_text("Top leaf").click()
    expect(drawn).to_have_text(["hub"])
    page.go_back()
    expect(title).to_have_text("hub")

    for text in "leaf20", "Top leaf", " leaf20\u00a0", "\u200bTop leaf\t":
        search(page, "nobody")
        expect(page.locator("#node-status")).to_contain_text("No node has this id or name")
        search(page, text)
        expect(page.locator("#facts dd").first).to_have_text("leaf20")
    search(page, "Twin")
    expect(page.locator("#namesakes .id")).to_have_text(["leaf1", "leaf2"])
    page.locator("#namesakes").get_by_text("leaf2").click()
    expect(page.locator("#facts dd").first).to_have_text("leaf2")


def test_a_directed_card_shows_which_way_each_edge_runs(page, server, graph_id):
    create(server, graph_id, directed=True)
    edges = [("ann", "mule", 5), ("bob", "mule", 7), ("mule", "cash", 11), ("mule", "ann", 1)]
    send(server, graph_id, add_edges=[*edges, ("bob", "shop", 2), ("mule", "shop", 3)])
    page.goto(f"{server.url}/#{graph_id}?node=mule")
    expect(page.locator("#subgraph .left .id")).to_have_text(["bob", "ann"])
    expect(page.locator("#subgraph .right .id")).to_have_text(["cash", "shop", "ann"])
    expect(page.locator("#subgraph .right .muted")).to_have_text(["11", "3", "1"])
    expect(page.locator("#facts dd")).to_contain_text(["mule", "5", "2", "3", "27"])
    expect(page.locator("#facts dt")).to_contain_text(["Cluster as source", "Cluster as target"])
    runs = "lines => lines.map(line => line.x2.baseVal.value > line.x1.baseVal.value)"
    assert page.locator("#subgraph .arrow").evaluate_all(runs) == [True] * 5

    page.locator("#subgraph .right").get_by_text("ann").click()
    expect(page.locator("#related [aria-pressed=true]")).to_have_text("Nearest targets")
    page.get_by_role("button", name="Nearest sources").click()
    served = server.http.get(f"/graphs/{graph_id}/similar-nodes?node=ann&side=source").json()
    expect(page.locator("#nearest .id")).to_have_text([row["node"] for row in served["nodes"]])

    # An item has no edges as a source, also when it once had one.
    send(server, graph_id, remove_edges=[("ann", "mule")])
    for item in "shop", "ann":
        search(page, item)
        expect(page.locator("#node-title")).to_have_text(item)
        expect(page.locator("#related button")).to_have_text(["Nearest targets"])
        expect(page.locator("#nearest .id")).to_contain_text(["cash"])


def test_the_keyboard_goes_from_node_to_node_and_keeps_its_place(page, server, graph_id):
    send(server, graph_id, add_edges=cliques(3))
    page.goto(f"{server.url}/#{graph_id}")
    focused, press = page.locator(":focus"), page.keyboard.press
    page.locator("#central button").first.focus()
    press("ArrowDown")
    second = page.locator("#central button").nth(1).get_attribute("value")
    expect(focused).to_have_attribute("value", second)

    newcomers = [[f"n{a}", f"n{b}"] for a, b in nx.complete_graph(12).edges]
    send(server, graph_id, add_edges=newcomers)
    expect(page.locator("#central .id").nth(1)).to_have_text("n1")
    expect(focused).to_have_attribute("value", second)

    press("Enter")
    expect(page.locator("#node-title")).to_be_focused()
    for _ in range(2):
        expect(page.locator("#nearest button")).to_have_count(10)
        expect(page.locator("#subgraph button").first).to_be_visible()
        press("Tab")
        press("Tab")
        press("End")
        neighbour = page.locator("#subgraph button:focus").get_attribute("value")
        press("Enter")
        expect(page.locator("#node-title:focus")).to_have_text(neighbour)
    expect(page.locator("#nearest button")).to_have_count(10)
    expect(page.locator("#subgraph button").first).to_be_visible()
    for _ in range(4):
        press("Tab")
    expect(page.locator("#nearest button").first).to_be_focused()
    press("Escape")
    expect(page.locator("#node-card")).to_be_hidden()
    expect(page.locator("#central :focus")).to_have_attribute("value", second)


def test_attributes_stay_text_on_the_page_and_in_saved_files(page, server, graph_id):
    markup, long = '<img src=x onerror="document.title=1">', "w" * 4095
    names = {"0": markup, "1": "=1+1", "2": "a\u202egpj.exe", "3": long + "x", "4": long + "y"}
    attributes = {node: {"name": name} for node, name in names.items()}
    attributes["3"] |= {markup: markup, "=cmd": ["@sum", markup], "__proto__": long}
    send(server, graph_id, add_edges=cliques(2, 4), set_attributes=attributes)
    page.set_viewport_size({"width": 390, "height": 700})
    page.goto(f"{server.url}/#{graph_id}?node=3&colour=name")

    shown = {"name": long + "x", markup: markup, "=cmd": f"@sum, {markup}", "__proto__": long}
    expect_terms(page, "#attributes", shown)
    for holder in "#central", "#nearest", "#subgraph", "#legend":
        expect(page.locator(holder)).to_contain_text("a\\u202egpj.exe")
    expect(page.locator("#legend li")).to_have_count(6)
    expect(page.locator("#central button[value='0'] .id")).to_have_text(markup)
    page.get_by_label("Colour of the nodes").select_option(markup)
    expect(page.locator("#legend button").first).to_have_attribute("title", markup)
    expect(page.locator("main img")).to_have_count(0)
    assert "\u202e" not in page.locator("main").inner_html()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.locator("#node-card").bounding_box()["height"] < 1000

    _, rows = save(page, "Nodes CSV")
    cells = [cell for row in rows for cell in row]
    assert {markup, long + "x", names["2"]} <= set(cells)
    assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert len(save(page, "Edges CSV")[1]) == 1 + len(cliques(2, 4))
