"""The dashboard while the server is slow or refuses, in a real browser."""

from playwright.sync_api import expect

from tests.dashboard.steps import cliques, create, send

# The delay that a poller sets after each of some runs, which take these many milliseconds.
RESTS = """async (durations) => {
  const { Poller } = await import("./poller.js");
  const [rests, real] = [[], [window.setTimeout, performance.now]];
  let now = 0;
  performance.now = () => now;
  await new Promise((done) => {
    window.setTimeout = (next, rest) => (rests.push(rest) < durations.length ? next() : done());
    new Poller(() => Boolean((now += durations[rests.length])), 500).now();
  });
  [window.setTimeout, performance.now] = real;
  return rests;
}"""


def test_one_stall_earns_no_rest_and_steady_work_does(page, server):
    page.goto(f"{server.url}/static/icon.svg")
    assert page.evaluate(RESTS, [10, 8000, 10, 1000, 1000]) == [500, 500, 500, 500, 9000]


def test_a_server_that_hangs_gets_a_banner_and_is_asked_again(page, server, graph_id):
    send(server, graph_id, add_edges=cliques(2))
    page.clock.install()
    page.goto(f"{server.url}/#{graph_id}")
    expect(page.locator("#legend li")).to_have_count(2)
    held = []
    page.route(
        f"**/graphs/{graph_id}", lambda route: route.fallback() if held else held.append(route)
    )
    while not held:
        page.wait_for_timeout(50)
    page.clock.fast_forward(4000)
    expect(page.locator("#connection")).to_contain_text("Still waiting")
    send(server, graph_id, add_nodes=["late"])
    page.clock.fast_forward(20_000)
    expect(page.locator("#version")).to_have_text("2")
    expect(page.locator("#connection")).to_be_hidden()


def test_a_wait_shows_and_no_list_outlasts_its_question(page, server, graph_id):
    send(server, graph_id, add_edges=cliques(2))
    page.goto(f"{server.url}/#{graph_id}")
    card, rows = page.locator("#central-card"), page.locator("#central .id")
    measure, held = page.get_by_label("Measure of centrality"), []
    expect(rows).to_have_count(16)
    page.route("**/central-nodes?measure=eigenvector*", lambda route: held.append(route))
    measure.select_option("eigenvector")
    expect(card).to_have_attribute("aria-busy", "true")
    expect(page.locator("#central")).to_have_css("opacity", "0.4")
    held[0].fulfill(status=429, json={"detail": "Too much at once."})
    expect(page.locator("#central-problem")).to_have_text("Too much at once.")
    expect(rows).to_have_count(0)

    # The retry hangs too, and the next question does not wait for it.
    nodes = [{"node": "0", "score": 1.0}, {"node": "1", "score": 0.0}]
    page.route("**/central-nodes?measure=pagerank*", lambda to: to.fulfill(json={"nodes": nodes}))
    expect(card).to_have_attribute("aria-busy", "true")
    measure.select_option("pagerank")
    expect(rows).to_have_text(["0"])
    expect(page.locator("#central-problem")).to_be_empty()


def test_what_is_mistyped_is_explained_in_plain_words(page, server, graph_id):
    create(server, graph_id, k=4)
    send(server, graph_id, add_edges=cliques(2))
    page.goto(f"{server.url}/#{graph_id}")
    count, problem = page.get_by_label("Number of clusters"), page.locator("#map-problem")
    for typed in "0", "2.5", "1e99", "5000":
        count.fill(typed)
        count.press("Enter")
        plain = "No clusters. 5000 clusters" if typed == "5000" else "a whole number from 1"
        expect(problem).to_contain_text(plain)
        count.fill("")
        count.press("Enter")
        expect(problem).to_be_empty()
    page.get_by_label("Name of a new pin").fill("my pin")
    page.keyboard.press("Enter")
    expect(page.locator("#pin-problem")).to_contain_text("letters, digits")
    page.goto(f"{server.url}/#no%20id")
    expect(page.locator("#missing-detail")).to_contain_text("The address names no graph")
