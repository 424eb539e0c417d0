// The card of central nodes.

import { byId } from "./dom.js";
import { Feed } from "./feed.js";
import { showRanking } from "./ranking.js";

const CENTRAL_NODES = 25;

export function followCentral(view) {
  function query() {
    const measure = byId("measure").value;
    // PageRank has no sides, and uses no eigenpairs.
    if (measure === "pagerank") return { measure };
    return view.mayUse("adjacency") ? { measure, side: byId("central-side").value } : null;
  }

  async function read({ measure, side }, signal) {
    const query = { measure, side: side ?? null, top: CENTRAL_NODES };
    const { nodes } = await view.get("central-nodes", query, signal);
    const rows = nodes
      .filter(({ score }) => measure !== "pagerank" || score > 0)
      .map(({ node, score }) => ({ node, side, figure: score }));
    return { rows, names: await view.namesOf(rows, signal) };
  }

  function show(reply, query) {
    byId("offer-central").hidden = query !== null;
    byId("central-side").hidden = !query?.side;
    byId("central-status").textContent = reply?.rows.length === 0 ? "No nodes yet." : "";
    showRanking(byId("central"), reply?.rows ?? [], reply?.names);
  }

  new Feed(view, "central", { query, read, show });
}
