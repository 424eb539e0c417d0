"""Dense groups on the dashboard, in a real browser."""

from playwright.sync_api import expect

from eigenstream import Client
from tests.support.groups import background, ids, ring

# The map's text colour is dark, and nothing but a mark is drawn in it.
MARKED_PIXELS = """() => {
  const canvas = document.querySelector("#map canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const isDark = (i) => data[i - 1] + data[i - 3] < 110;
  return data.filter((alpha, i) => i % 4 === 3 && alpha > 150 && isDark(i)).length;
}"""


def test_a_group_that_forms_is_listed_and_marked(page, server, graph_id):
    with Client(server.url) as client:
        client.create(graph_id, k=8)
        client.update(graph_id, add_edges=background())
        page.goto(f"{server.url}/#{graph_id}")
        expect(page.locator("#map canvas")).to_have_attribute("aria-busy", "false")
        expect(page.locator("#group-panel")).to_be_hidden()
        assert page.evaluate(MARKED_PIXELS) == 0
        client.update(graph_id, add_edges=ring(range(30)))
    page.get_by_role("button", name="30 nodes · 70% dense").click()
    assert set(page.locator("#members button").all_inner_texts()) == ids(range(30))
    assert page.evaluate(MARKED_PIXELS) > 0
    page.locator("#members button[value='7']").click()
    expect(page.locator("#node")).to_have_value("7")
