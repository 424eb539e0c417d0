"""The map's colours and its legend, in a real browser."""

import re

from playwright.sync_api import expect

from tests.dashboard.steps import PIXELS, cliques, create, point_at_pinned_node, search, send


def attributes_of(node):
    return {
        "aisle": None if node < 10 else "drinks" if node < 70 else "tools",
        "code": node % 3,
        "price": "unknown" if node >= 96 else 2.0**node,
        "brand": f"brand{node if node >= 24 else node // 2}",
        "tags": [] if node == 0 else ["sale", "new"] if node < 5 else ["new"],
        "sold": node < 30,
    }


LEGENDS = {
    "aisle": ["drinks: 60", "tools: 30", "no value: 10"],
    "code": ["0: 34", "1: 33", "2: 33"],
    "price": ["1 to 32768: 16", *[re.compile(r" to .*: 16$")] * 5, "unknown: 4"],
    "brand": [*(f"brand{brand}: 2" for brand in range(12)), "76 other values: 76"],
    "tags": ["new: 99", "sale: 4", "no value: 1"],
    "sold": ["false: 70", "true: 30"],
}


def test_each_kind_of_attribute_colours_the_map_and_a_reload_keeps_it(page, server, graph_id):
    attributes = {str(node): attributes_of(node) for node in range(100)}
    create(server, graph_id, k=24)
    send(server, graph_id, add_edges=cliques(20, 5), set_attributes=attributes)
    page.goto(f"{server.url}/#{graph_id}")
    legend, menu = page.locator("#legend button"), page.get_by_label("Colour of the nodes")
    page.get_by_label("Number of clusters").fill("20")
    page.keyboard.press("Enter")
    expect(legend).to_have_text([f"{label}: 5" for label in range(20)])
    for attribute, lines in LEGENDS.items():
        menu.select_option(attribute)
        expect(legend).to_have_text(lines)

    def pixels():
        colours = legend.locator("i").evaluate_all("all => all.map(i => i.style.background)")
        return [page.evaluate(PIXELS, list(map(int, re.findall(r"\d+", rgb)))) for rgb in colours]

    expect(page.locator("canvas")).to_have_attribute("aria-busy", "false")
    unsold, sold = pixels()
    assert unsold > sold > 0
    legend.last.click()
    unsold, sold = pixels()
    assert unsold < sold / 10

    search(page, "12")
    page.reload()
    expect(page.locator("#node-title")).to_have_text("12")
    expect(page.get_by_label("Number of clusters")).to_have_value("20")
    expect(page.locator("#map-note")).to_contain_text("in 20 clusters")
    expect(menu).to_have_value("sold")
    point_at_pinned_node(page)
    expect(page.get_by_role("tooltip").locator("bdi")).to_have_text(["12", "sold: true"])

    send(server, graph_id, set_attributes={node: {"sold": None} for node in attributes})
    expect(legend).to_have_count(20)
    expect(menu).to_have_value("")
    assert server.http.get(f"/graphs/{graph_id}").json()["version"] == 2


def test_predictions_colour_the_nodes_that_lack_the_attribute(page, server, graph_id):
    known = {"2": {"team": "red", "age": 1.5}, "10": {"team": "blue"}}
    send(server, graph_id, add_edges=cliques(2), set_attributes=known)
    page.goto(f"{server.url}/#{graph_id}")
    legend, menu = page.locator("#legend button"), page.get_by_label("Colour of the nodes")
    menu.select_option("team")
    expect(legend).to_have_text(["blue: 1", "red: 1", "no value: 14"])
    page.get_by_label("Predict the rest").check()
    expect(legend).to_have_text(["blue: 8", "red: 8"])
    menu.select_option("age")
    expect(page.locator("#map-problem")).to_contain_text("No predictions.")
