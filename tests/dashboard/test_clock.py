"""The dashboard's clock, in a real browser."""

from playwright.sync_api import expect


def test_the_clock_and_the_window_are_shown_for_a_graph_that_has_them(page, server, graph_id):
    http, path = server.http, f"/graphs/{graph_id}"
    http.post(f"{path}/updates", json={"add_edges": [["a", "b"]]}).raise_for_status()
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#edge-count")).to_have_text("1")
    expect(page.get_by_text("Clock (UTC)")).to_be_hidden()

    http.post(f"{path}/updates", json={"time": "2024-01-31T12:30:05Z"}).raise_for_status()
    http.patch(path, json={"window": 5400}).raise_for_status()
    expect(page.locator("#window")).to_have_text("1.5 h")
    expect(page.locator("#clock")).to_have_text("2024-01-31 12:30:05")
    expect(page.get_by_text("Half-life")).to_be_hidden()
