"""The dashboard in a real browser, against a real server."""

import re

import networkx as nx
from playwright.sync_api import expect

from tests.dashboard.steps import cliques, create, drop, point_at_pinned_node, save, search, send
from tests.support.server import Server

MARKUP = '<img src=x onerror="document.title=1"> & <b>'


def reads(page, route):
    return [url for url in page.requested if re.search(f"/graphs/[^/]+/{route}", url)]


def wait_for_polls(page, graph, count):
    for _ in range(count):
        page.wait_for_event("response", lambda reply: reply.url.endswith(f"/graphs/{graph}"))


def test_a_graph_is_shown_and_follows_updates(page, server, graph_id):
    send(server, graph_id, add_edges=cliques(3))
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#legend li")).to_have_text(["0: 8", "1: 8", "2: 8"])
    expect(page.locator("#spectrum .stem")).to_have_count(24)
    expect(page.locator("nav [aria-current]")).to_contain_text(graph_id)

    send(server, graph_id, add_edges=[[f"n{a}", f"n{b}"] for a, b in nx.complete_graph(12).edges])

    expect(page.locator("#version")).to_have_text("2")
    expect(page.locator("#node-count")).to_have_text("36")
    expect(page.locator("#legend li")).to_have_text(["0: 8", "1: 8", "2: 8", "3: 12"])
    expect(page.locator("#central .id").first).to_have_text("n0")
    expect(page.locator("#residuals .dot")).to_have_count(2)
    expect(page.locator("#times .dot")).to_have_count(2)

    page.get_by_label("Number of clusters").fill("2")
    page.keyboard.press("Enter")
    expect(page.locator("#legend li")).to_have_count(2)


def test_the_map_keeps_clusters_apart(page, server, graph_id):
    source = nx.planted_partition_graph(4, 100, 0.2, 0.01, seed=0)
    send(server, graph_id, add_edges=[list(edge) for edge in source.edges])
    reply = server.http.get(f"/graphs/{graph_id}/map", params={"clusters": True}).json()
    page.goto(f"{server.url}/#{graph_id}")
    script = """reply => new Promise(done => {
        const worker = new Worker("static/layout.js", { type: "module" });
        worker.onmessage = ({ data }) => done([...data]);
        worker.postMessage({ ...reply, labels: null });
    })"""
    flat = page.evaluate(script, reply)
    places = [complex(x, y) for x, y in zip(flat[::2], flat[1::2], strict=True)]
    blocks = [int(node) // 100 for node in reply["nodes"]]
    closest = [sorted(range(400), key=lambda j: abs(places[j] - place))[1] for place in places]
    assert sum(blocks[i] == blocks[j] for i, j in enumerate(closest)) >= 392


def test_search_lists_the_nearest_and_hover_names_the_node(page, server, graph_id):
    send(server, graph_id, add_edges=cliques(3), add_nodes=["alone"])
    route = f"/graphs/{graph_id}/similar-nodes"
    nearest = server.http.get(route, params={"node": "12"}).json()["nodes"]
    page.goto(f"{server.url}/#{graph_id}")

    search(page, "12")
    expect(page.locator("#nearest .id")).to_have_text([row["node"] for row in nearest])
    point_at_pinned_node(page)
    expect(page.get_by_role("tooltip")).to_have_text(re.compile(r"^12\s*cluster \d$"))

    page.locator("#nearest button").first.click()
    expect(page.locator("#pin")).to_have_text(nearest[0]["node"])
    search(page, "nobody")
    expect(page.locator("#node-status")).to_contain_text("No node has this id")
    search(page, "alone")
    expect(page.locator("#nearest-status")).to_contain_text("no edges")


def test_ids_stay_text_on_the_page_and_in_saved_files(page, server, graph_id):
    ids = [MARKUP, "=1+1", "007", "9007199254740993", "a/b?c#d+e"]
    send(server, graph_id, add_edges=[list(edge) for edge in nx.wheel_graph(ids).edges])
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#central .id")).to_have_text([MARKUP, *sorted(ids[1:])])
    for node in (ids[-1], MARKUP):
        search(page, node)
        expect(page.locator("#nearest .id")).to_have_count(4)
    point_at_pinned_node(page)
    expect(page.get_by_role("tooltip")).to_contain_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)

    name, rows = save(page, "Clusters CSV")
    saved = [row[0] for row in rows[1:]]
    assert name.endswith(".csv")
    assert len(saved) == 5
    assert not any(node.startswith("=") for node in saved)


def test_an_empty_a_signed_and_a_deleted_graph_each_say_so(page, server, graph_id):
    server.http.put(f"/graphs/{graph_id}", json={}).raise_for_status()
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#map-status")).to_have_text("This graph has no edges yet.")
    expect(page.locator("#central-status")).to_have_text("No nodes yet.")
    assert server.http.get(f"/graphs/{graph_id}").json()["settings"]["operators"] == ["adjacency"]

    send(server, graph_id, add_edges=[["a", "b"], ["b", "c"], ["a", "c", -1]])
    expect(page.locator("#map-problem")).to_contain_text(re.compile("No clusters.*negative"))
    expect(page.locator("#map-note")).to_contain_text("3 nodes with edges")
    expect(page.locator("#central .id")).to_have_count(3)

    server.http.delete(f"/graphs/{graph_id}").raise_for_status()
    expect(page.locator("#missing")).to_contain_text(graph_id)


def test_a_large_graph_is_sampled_read_once_and_not_clustered_unasked(page, server, graph_id):
    server.http.put(f"/graphs/{graph_id}", json={"k": 2}).raise_for_status()
    stars = [[f"hub{leaf % 3 // 2}", leaf] for leaf in range(51_000)]
    send(server, graph_id, add_edges=stars)
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#map-note")).to_contain_text("A random 2,500 of 51,002 nodes")
    wait_for_polls(page, graph_id, 2)
    assert [len(reads(page, route)) for route in ("map", "central-nodes", "history")] == [1, 1, 1]
    assert server.http.get(f"/graphs/{graph_id}").json()["settings"]["operators"] == ["adjacency"]

    page.get_by_role("button", name="Find clusters").click()
    expect(page.locator("#legend li")).to_have_text(["0: 34,001", "1: 17,001"])


def test_the_key_the_first_visit_and_a_lost_server(page, tmp_path):
    with Server(tmp_path, api_key="for-writing", read_only_api_key="for-reading") as server:
        page.goto(server.url)
        key = page.get_by_label("API key")
        key.fill("wröng ✓")
        key.press("Enter")
        expect(page.locator("#key-problem")).to_contain_text("wrong")
        key.fill("for-reading")
        key.press("Enter")
        expect(page.get_by_text("No graphs yet")).to_be_visible()

        drop(page, "mine.txt", b"1 2\n")
        expect(page.locator("#import")).to_be_hidden()
        expect(page.locator("#choose-file")).to_be_hidden()

        send(server, "first", add_edges=cliques(2))
        server.http.put("/graphs/first/pins/one").raise_for_status()
        page.goto(f"{server.url}/#first?node=0")
        page.reload()
        expect(page.locator("#legend li")).to_have_count(2)
        expect(page.locator("#subgraph .edge")).to_have_count(8)
        expect(page.locator("#drift")).to_contain_text("No change")
        expect(page.get_by_role("button", name=re.compile("pin", re.IGNORECASE))).to_have_count(0)
        assert not any("for-reading" in url for url in page.requested)

        server.stop()
        expect(page.locator("#connection")).to_contain_text("does not answer")
        server.start()
        expect(page.locator("#connection")).to_be_hidden()

        page.get_by_role("button", name="Forget the API key").click()
        expect(page.locator("#graph")).to_be_hidden()
        page.reload()
        key.fill("for-writing")
        key.press("Enter")
        expect(page.get_by_role("button", name="Delete pin")).to_be_visible()
        expect(page.locator("#choose-file")).to_be_visible()


def test_at_each_width_the_lists_have_room_and_nothing_scrolls_sideways(page, server, graph_id):
    uuid = "123e4567-e89b-12d3-a456-426614174000"
    create(server, graph_id, k=4)
    send(server, graph_id, add_edges=[*cliques(3), ["long" * 200, 0]])
    server.http.put(f"/graphs/{graph_id}/pins/v2").raise_for_status()
    send(server, graph_id, add_edges=[[uuid, node] for node in range(12)])
    page.emulate_media(color_scheme="dark")
    page.goto(f"{server.url}/#{graph_id}")
    search(page, "long" * 200)
    expect(page.locator("#pin")).to_be_visible()
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(page.locator("#pin-problem")).to_contain_text("already")
    expect(page.locator("#movers li").first).to_be_visible()
    whole = page.locator("#central .id").get_by_text(uuid)
    for width in 360, 820, 1000, 1280:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert whole.evaluate("id => id.scrollWidth <= id.clientWidth")
        row = page.locator("#central li").last.bounding_box()["height"]
        for ranking in "#central", "#movers", "#nearest":
            assert page.locator(ranking).bounding_box()["height"] >= 7 * row
    expect(page.locator("body")).to_have_css("background-color", "rgb(18, 21, 27)")


def test_the_api_reference_works_offline(page, server):
    page.goto(f"{server.url}/docs")
    page.locator('[data-path="/healthz"]').click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"ok"')
