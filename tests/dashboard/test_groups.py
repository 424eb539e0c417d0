"""Dense groups on the dashboard, in a real browser."""

from playwright.sync_api import expect

from eigenstream import Client
from tests.dashboard.steps import PIXELS, create, send
from tests.support.groups import background, block, ids, ring

# The page's text colour, in which nothing but a mark is drawn on the map.
MARK = [29, 35, 48]


def test_a_group_that_forms_is_listed_and_marked(page, server, graph_id):
    with Client(server.url) as client:
        client.create(graph_id, k=8)
        client.update(graph_id, add_edges=background())
        page.goto(f"{server.url}/#{graph_id}")
        expect(page.locator("#map canvas")).to_have_attribute("aria-busy", "false")
        expect(page.locator("#group-panel")).to_be_hidden()
        assert page.evaluate(PIXELS, MARK) == 0
        client.update(graph_id, add_edges=ring(range(30)))
    page.get_by_role("button", name="30 nodes · 70% dense").click()
    assert set(page.locator("#members button").all_inner_texts()) == ids(range(30))
    assert page.evaluate(PIXELS, MARK) > 0
    page.locator("#members button[value='7']").click()
    expect(page.locator("#node")).to_have_value("7")


def test_a_group_keeps_its_sides_and_a_payee_opens_as_a_payee(page, server, graph_id):
    create(server, graph_id, k=8, directed=True)
    payers, payees = range(30), range(30, 50)
    send(server, graph_id, add_edges=[*background(), *block(payers, payees), (40, 99)])
    page.goto(f"{server.url}/#{graph_id}")
    page.get_by_role("button", name="30 → 20 nodes").click()
    expect(page.locator("#members .heading")).to_have_text(["Sources", "Targets"])
    members = page.locator("#members li").all_inner_texts()
    assert (set(members[1:31]), set(members[32:])) == (ids(payers), ids(payees))
    page.locator("#members button[value='40']").click()
    expect(page.locator("#related [aria-pressed=true]")).to_have_text("Nearest targets")
    served = server.http.get(f"/graphs/{graph_id}/similar-nodes?node=40&side=target").json()
    expect(page.locator("#nearest .id")).to_have_text([row["node"] for row in served["nodes"]])


def test_a_new_alert_is_marked_and_drawn_after_its_edges_have_gone(page, server, graph_id):
    create(server, graph_id, k=8, directed=True, alerts=True, window=60)
    send(server, graph_id, add_edges=background(), time=0)
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#alerts-status")).to_have_text("No dense group has formed yet.")
    payers, payees = range(2000, 2012), range(3000, 3014)
    send(server, graph_id, add_edges=[[a, b] for a in payers for b in payees], time=30)
    expect(page.locator("#alerts button")).to_have_text(["1970-01-01 00:00:30 · 26 nodesnew"])
    send(server, graph_id, time=1000)
    page.locator("#alerts button").click()
    expect(page.locator("#alert-drawing .edge")).to_have_count(12 * 14)
    for arc, nodes in ("left", payers), ("right", payees):
        assert set(page.locator(f"#alert-drawing .{arc} .id").all_inner_texts()) == ids(nodes)
    expect(page.locator("#alerts .new")).to_have_count(0)
