"""The dashboard's card of pins, in a real browser."""

import networkx as nx
from playwright.sync_api import expect

from tests.dashboard.steps import create, send

MARKUP = "<b>moved</b>"


def test_a_version_is_pinned_and_its_drift_and_movers_follow_updates(page, server, graph_id):
    http, path = server.http, f"/graphs/{graph_id}"
    edges = [*nx.ring_of_cliques(4, 10).edges, *((MARKUP, node) for node in range(10))]
    http.put(path, json={"k": 4}).raise_for_status()
    http.post(f"{path}/updates", json={"add_edges": edges}).raise_for_status()
    page.goto(f"{server.url}/#{graph_id}")
    pin, since = page.get_by_role("button", name="Pin", exact=True), page.locator("#since")

    expect(page.locator("#pin-name")).to_have_attribute("placeholder", "v1")
    pin.click()
    expect(page.locator("#drift")).to_have_text("No change since version 1")
    pin.click()
    expect(page.locator("#pin-problem")).to_contain_text("has a pin 'v1' already")

    moved = {"remove_nodes": [MARKUP], "add_edges": [(MARKUP, node) for node in range(20, 30)]}
    http.post(f"{path}/updates", json=moved).raise_for_status()
    drift = http.get(f"{path}/movers?since=v1").json()["drift"]
    expect(page.locator("#drift")).to_have_text(f"Drift {drift:.3g} since version 1")
    first = page.locator("#movers .id").first
    expect(first).to_have_text(MARKUP)
    first.click()
    expect(page.locator("#node-title")).to_have_text(MARKUP)

    page.get_by_label("Name of a new pin").fill("model-2")
    pin.click()
    expect(since).to_have_value("model-2")
    expect(page.locator("#pin-problem")).to_be_empty()
    since.select_option("v1")
    expect(first).to_have_text(MARKUP)
    for answer in "dismiss", "accept":
        page.once("dialog", lambda dialog, answer=answer: getattr(dialog, answer)())
        page.get_by_role("button", name="Delete pin").click()
    expect(since.locator("option")).to_have_text(["since model-2"])
    http.delete(f"{path}/pins/model-2").raise_for_status()
    expect(since).to_be_hidden()
    expect(page.locator("#movers li")).to_have_count(0)


def test_directed_movers_open_on_the_sources_and_a_tiny_move_has_no_bar(page, server, graph_id):
    create(server, graph_id, directed=True, k=2)
    edges = [(f"user{a}", f"item{b}") for a in range(12) for b in range(12) if a // 5 == b // 5]
    send(server, graph_id, add_edges=edges)
    server.http.put(f"/graphs/{graph_id}/pins/then").raise_for_status()
    send(server, graph_id, add_edges=[("user0", "item0", 1.01)])
    page.goto(f"{server.url}/#{graph_id}")
    first = page.locator("#movers button").first
    expect(first.locator(".id")).to_have_text("user0")
    expect(first).to_have_css("--bar", "0%")
    send(server, graph_id, add_edges=[("user0", "item0", 9)])
    expect(first).to_have_css("--bar", "100%")
    page.get_by_label("Side of the movers").select_option("target")
    expect(first.locator(".id")).to_contain_text("item")
