// A worker that flattens the embedding: each node is pulled to its nearest by cosine and pushed
// from random others, in the manner of UMAP. Each layout starts from the one before, so the
// picture moves as the graph does.

const NEIGHBOURS = 16;
const PUSHES_PER_PULL = 3;
// Without a pull to the middle, separate groups would drift apart for as long as the page is open.
const GRAVITY = 0.02;
// Bounds the push between nodes that touch.
const SOFTENING = 0.05;
// The pull fades inside this squared distance, so alike nodes do not pile up on one spot.
const ELBOW_ROOM = 2;
const MAX_STEP = 2;
const COLD = { rounds: 200, rate: 1 };
const WARM = { rounds: 60, rate: 0.25 };

let known = new Map();
let knownAs = null;
let state = 1;

/** Seeded, so that one graph always gives the same picture. */
function random() {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return state / 2 ** 32;
}

/** For each unit vector, the indices of its nearest that point the same way at all. */
function nearestOfEach(vectors) {
  const count = vectors.length;
  const dims = vectors[0]?.length ?? 0;
  const flat = Float32Array.from(vectors.flat());
  const wanted = Math.min(NEIGHBOURS, Math.ceil(Math.sqrt(count)));
  const lists = vectors.map(() => []);
  const bars = new Float32Array(count).fill(0.01);
  const offer = (i, j, cosine) => {
    const list = lists[i];
    const place = list.findIndex((other) => other.cosine < cosine);
    list.splice(place < 0 ? list.length : place, 0, { j, cosine });
    if (list.length > wanted) bars[i] = list.pop().cosine;
  };
  for (let i = 0; i < count; i++) {
    for (let j = 0; j < i; j++) {
      let cosine = 0;
      for (let d = 0; d < dims; d++) cosine += flat[i * dims + d] * flat[j * dims + d];
      // Among equal vectors, a little noise keeps them from all choosing the same few.
      cosine += 1e-4 * random();
      if (cosine > bars[i]) offer(i, j, cosine);
      if (cosine > bars[j]) offer(j, i, cosine);
    }
  }
  return lists.map((list) => list.map(({ j }) => j));
}

/** A node starts where it was, or by a neighbour, or with its cluster on a ring. */
function startingPlaces({ nodes, vectors, labels, sizes }, nearest) {
  const radius = Math.sqrt(nodes.length) / 5;
  return Float32Array.from(
    nodes.flatMap((node, i) => {
      if (known.has(node)) return known.get(node);
      let place = nearest[i].map((j) => known.get(nodes[j])).find(Boolean);
      if (!place && labels) {
        const angle = (2 * Math.PI * labels[i]) / sizes.length;
        place = [radius * Math.cos(angle), radius * Math.sin(angle)];
      }
      place ??= [radius * (vectors[i][1] ?? 0), radius * (vectors[i][2] ?? 0)];
      return place.map((value) => value + random() - 0.5);
    }),
  );
}

function settle(places, nearest, { rounds, rate }) {
  const clamp = (step) => Math.max(-MAX_STEP, Math.min(MAX_STEP, step));
  const move = (i, j, pull, pace) => {
    const dx = places[2 * i] - places[2 * j];
    const dy = places[2 * i + 1] - places[2 * j + 1];
    const square = dx * dx + dy * dy;
    const strength = pull ? -square / (ELBOW_ROOM + square) : 1 / (SOFTENING + square);
    const force = (2 * strength) / (1 + square);
    places[2 * i] += pace * clamp(force * dx);
    places[2 * i + 1] += pace * clamp(force * dy);
  };
  for (let round = 0; round < rounds; round++) {
    const pace = rate * (1 - round / rounds) ** 2;
    nearest.forEach((others, i) => {
      for (const j of others) {
        move(i, j, true, pace / 2);
        move(j, i, true, pace / 2);
      }
      for (let push = 0; push < PUSHES_PER_PULL * (others.length || NEIGHBOURS); push++) {
        move(i, Math.floor(random() * nearest.length), false, pace);
      }
      // Weaker sideways, because the frame is wide.
      places[2 * i] *= 1 - (pace * GRAVITY) / 2;
      places[2 * i + 1] *= 1 - pace * GRAVITY;
    });
  }
}

onmessage = ({ data }) => {
  // The two sides of a directed graph are laid out together, so a cluster has one place in both.
  const reply = { ...data, nodes: data.nodes.map((node, i) => `${data.sides?.[i]} ${node}`) };
  state = 1;
  const familiar = reply.nodes.filter((node) => known.has(node)).length > reply.nodes.length / 2;
  if (!familiar) known.clear();
  const nearest = nearestOfEach(reply.vectors);
  const places = startingPlaces(reply, nearest);
  // A search adds a few nodes to an unchanged graph. They sit by a neighbour, and nothing moves.
  const stamp = JSON.stringify([reply.version, reply.sizes, reply.spectra]);
  if (!familiar || stamp !== knownAs) settle(places, nearest, familiar ? WARM : COLD);
  knownAs = stamp;
  known = new Map(reply.nodes.map((node, i) => [node, [places[2 * i], places[2 * i + 1]]]));
  postMessage(places);
};
