"""What the dashboard's tests do again and again."""

import csv

import networkx as nx
from playwright.sync_api import expect

# How many opaque enough pixels of the map have about this colour.
PIXELS = """([red, green, blue]) => {
  const canvas = document.querySelector("#map canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const isNear = (i) => Math.hypot(data[i] - red, data[i + 1] - green, data[i + 2] - blue) < 8;
  return data.filter((alpha, i) => i % 4 === 3 && alpha > 150 && isNear(i - 3)).length;
}"""


def send(server, graph, **batch):
    server.http.post(f"/graphs/{graph}/updates", json=batch).raise_for_status()


def create(server, graph, **settings):
    server.http.put(f"/graphs/{graph}", json=settings).raise_for_status()


def cliques(count, size=8):
    return [list(edge) for edge in nx.ring_of_cliques(count, size).edges]


def search(page, text):
    page.get_by_label("Node id").fill(text)
    page.keyboard.press("Enter")


def point_at_pinned_node(page):
    expect(page.locator("#pin")).to_be_visible()
    expect(page.locator("canvas")).to_have_attribute("aria-busy", "false")
    x, y = page.eval_on_selector("#pin", "pin => [pin.offsetLeft, pin.offsetTop]")
    page.locator("canvas").hover(position={"x": x, "y": y})


def save(page, button):
    """The name and the rows of the file that a button saves."""
    with page.expect_download() as saving:
        page.get_by_role("button", name=button).click()
    with saving.value.path().open(encoding="utf-8-sig", newline="") as file:
        return saving.value.suggested_filename, list(csv.reader(file))


def expect_terms(page, selector, terms):
    """That a list of definitions holds just these."""
    expect(page.locator(f"{selector} dt")).to_have_text(list(terms))
    expect(page.locator(f"{selector} dd")).to_have_text(list(terms.values()))


def drop(page, name, content):
    script = """([name, bytes]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([new Uint8Array(bytes)], name));
        return transfer;
    }"""
    transfer = page.evaluate_handle(script, [name, list(content)])
    page.dispatch_event("main", "drop", {"dataTransfer": transfer})
