// The map's card: its controls, notes and files. The map's reply also has the dense groups, the
// spectrum and the chosen node's lists, so that all of those are of one version.

import { choice, setChoices } from "./address.js";
import { download, graphPath } from "./api.js";
import { showSpectrum } from "./chart-cards.js";
import { byCluster, byPrediction, byValue } from "./colouring.js";
import { byId, counted, fillMenu, on, percent, whole } from "./dom.js";
import { Feed } from "./feed.js";
import { GroupList } from "./groups.js";
import { Legend } from "./legend.js";
import { onPress } from "./lists.js";
import { NodeMap, pointsOf } from "./map.js";
import { written } from "./text.js";

const COUNT = /^[1-9]\d{0,8}$/;
const MENU_LENGTH = 40;

export class MapCard {
  #view;
  #legend = new Legend((looks) => this.map.paint(looks));
  #groups;
  #count; // of clusters, as the address had it last
  #drawnCount = null;

  constructor(view) {
    this.#view = view;
    this.map = new NodeMap((node, side) => view.choose(node, side), view.closed);
    this.#groups = new GroupList(view, (points) => this.map.mark(points));
    new Feed(view, "map", {
      query: () => this.#query(),
      read: ({ predict, ...query }, signal) =>
        this.#read(query, signal).then((map) => (predict ? this.#predict(map, query, signal) : map)),
      show: (reply, query) => this.#show(reply, query),
    });
    on("n-clusters", "change", ({ target }) => setChoices({ clusters: target.value.trim() }));
    on("colour", "change", ({ target }) => setChoices({ colour: target.value }));
    on("predict", "change", ({ target }) => setChoices({ predict: target.checked && "1" }));
    onPress(byId("files"), (button) => this.#save(button));
    view.addEventListener("change", () => {
      if (this.#count === choice("clusters")) return;
      byId("n-clusters").value = this.#count = choice("clusters");
    });
  }

  #query() {
    // An empty graph is left as it is: its first edges may be negative, or very many.
    const clusters = this.#view.mayUse("normalized_laplacian") && this.#view.info.edge_count > 0;
    const count = clusters ? choice("clusters") : null;
    const predict = clusters && Boolean(choice("predict"));
    return { ...this.#view.chosen, attribute: choice("colour"), clusters, count, predict };
  }

  /** An attribute that cannot be predicted is shown as it is. */
  async #predict(map, { attribute }, signal) {
    if (!map.values) return map;
    const parameters = { attribute, node: map.nodes, limit: map.nodes.length };
    try {
      return { ...map, predicted: await this.#view.ask("predictions", parameters, signal) };
    } catch (error) {
      if (error.passing) throw error;
      return { ...map, problem: `No predictions. ${error.message.replace(/^attribute: /, "")}` };
    }
  }

  /** Clusters can be impossible, as with a negative weight. The map is not. */
  async #read({ count, ...query }, signal) {
    const without = async (problem) => {
      const plain = await this.#view.get("map", { ...query, clusters: false }, signal);
      return { ...plain, problem: `No clusters. ${problem}` };
    };
    if (count && !COUNT.test(count)) {
      return without("Give their number as a whole number from 1, or leave it empty.");
    }
    try {
      return await this.#view.get("map", { ...query, n_clusters: count }, signal);
    } catch (error) {
      if (error.passing || !query.clusters) throw error;
      return without(error.message.replace(/^n_clusters: /, ""));
    }
  }

  #show(reply, query) {
    byId("offer-clusters").hidden = this.#view.mayUse("normalized_laplacian");
    byId("n-clusters").hidden = !query.clusters;
    byId("map-status").textContent = reply?.linked_count === 0 ? "This graph has no edges yet." : "";
    const names = new Map(reply?.names?.map((name, i) => [reply.nodes[i], name]));
    this.#view.nodeCard.showRelated(query, reply?.related, names);
    if (!reply) return;

    const { attributes, values, nodes, labels, sizes, predicted } = reply;
    const options = attributes.map((name) => [name, `Colour: ${written(name, MENU_LENGTH)}`]);
    fillMenu(byId("colour"), [["", "Colour by cluster"], ...options], values ? query.attribute : "");
    byId("colour").hidden = !attributes.length;
    byId("predicting").hidden = !values || !query.clusters;
    byId("predict").checked = query.predict;
    let colouring = byCluster(labels, sizes);
    if (predicted) colouring = byPrediction(query.attribute, values, nodes, predicted);
    else if (values) colouring = byValue(query.attribute, values, nodes);
    this.#legend.show(colouring, pointsOf(reply), names);
    this.map.show(reply);
    this.#groups.show(reply.groups, names);
    this.#drawnCount = query.count;
    showNotes(reply);
    showSpectrum(reply.spectra);
  }

  async #save(button) {
    if (button.ariaBusy === "true") return;
    const { graph, info } = this.#view;
    const [side, problem] = [byId("file-side").value, byId("file-problem")];
    const query = {
      embedding: { side, operator: info.settings.operators[0] },
      clusters: { side, n_clusters: this.#drawnCount },
    }[button.value];
    const tag = query && info.settings.directed ? `-${side}s` : "";
    button.ariaBusy = "true";
    problem.textContent = "";
    try {
      await download(graphPath(graph, button.value), { ...query, format: "csv" }, tag);
    } catch (error) {
      problem.textContent = error.message;
    } finally {
      button.ariaBusy = "false";
    }
  }
}

function showNotes(reply) {
  const { nodes, sides, linked_count: linked, source_count: sources, sizes, version } = reply;
  const all = sides ? `${whole(linked)} sources and targets` : `${counted(linked, "node")} with edges`;
  const isSample = nodes.length < linked;
  const shown = isSample ? `A random ${whole(nodes.length)} of ${all}` : all;
  const clusters = sizes?.length ? `, in ${counted(sizes.length, "cluster")}` : "";
  const accuracy = reply.predicted?.validation_accuracy ?? null;
  const right = accuracy === null ? "" : `. Predictions: ${percent(accuracy)} right on held-out nodes`;
  const counts = isSample && reply.values ? ". The legend counts those shown." : "";
  const note = `${shown}${clusters}, at version ${whole(version)}${right}${counts}`;
  byId("map-note").textContent = linked ? note : "";
  byId("map-problem").textContent = reply.problem ?? "";
  byId("panes").hidden = !sides || !linked;
  byId("sources").textContent = counted(sources, "source");
  byId("targets").textContent = counted(linked - sources, "target");
  byId("save-clusters").hidden = !sizes;
}
