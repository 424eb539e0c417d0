"""The dashboard on a directed graph, in a real browser."""

from playwright.sync_api import expect

from tests.dashboard.steps import save

MARKUP = "<b>bun</b>"
CLICKS = [("ann", "tea"), ("ann", "jam"), ("bob", "tea"), ("bob", "jam"), ("bob", MARKUP)]
CLICKS += [("cy", "saw"), ("cy", "nail"), ("cy", "tea"), ("dee", "saw"), ("dee", "glue")]


def test_the_sides_lie_apart_and_recommendations_follow_clicks(page, server, graph_id):
    http, path = server.http, f"/graphs/{graph_id}"
    http.put(path, json={"directed": True}).raise_for_status()
    http.post(f"{path}/updates", json={"add_edges": CLICKS}).raise_for_status()
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#panes span")).to_have_text(["4 sources", "6 targets"])
    central, listed = page.locator("#central .id"), page.locator("#nearest .id")
    expect(central.first).to_have_text("tea")
    page.get_by_label("Side of the central nodes").select_option("source")
    expect(central.first).to_have_text("bob")

    def is_on_the_left(node):
        expect(page.locator("#pin")).to_have_text(node)
        left = page.locator("#pin").evaluate("tag => parseFloat(tag.style.left)")
        return left < page.locator("#map").bounding_box()["width"] / 2

    central.get_by_text("ann").click()
    tab = page.locator("#related [aria-pressed=true]")
    expect(tab).to_have_text("Recommended")
    expect(listed.first).to_have_text(MARKUP)
    assert is_on_the_left("ann")
    http.post(f"{path}/updates", json={"add_edges": [("ann", "saw")]}).raise_for_status()
    served = http.get(f"{path}/recommendations?node=ann").json()["nodes"]
    expect(listed).to_have_text([row["node"] for row in served])

    listed.get_by_text("glue").click()
    expect(tab).to_have_text("Nearest targets")
    expect(listed.first).to_have_text("saw")
    assert not is_on_the_left("glue")

    page.get_by_label("Measure of centrality").select_option("pagerank")
    expect(central).to_have_count(10)

    name, rows = save(page, "Embedding CSV")
    assert name.endswith("-sources.csv")
    assert sorted(row[0] for row in rows[1:]) == ["ann", "bob", "cy", "dee"]
    page.get_by_label("Side of the embedding and clusters").select_option("target")
    name, rows = save(page, "Clusters CSV")
    assert name.endswith("-targets.csv")
    assert {row[0] for row in rows[1:]} == {target for _, target in CLICKS}
