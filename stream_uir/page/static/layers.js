"use strict";
// Lays out a graph that has no cycles in columns, so that every link runs from left to right (Sugiyama's method).

const NODE_ROOM = 36;
const LANE_ROOM = 9;
const PART_GAP = 4;
const SWEEPS = 8;

/**
 * `links` have a `from` and a `to`. Gives each node's `column` and `y`, and for each link the places that it passes.
 * A link that skips columns gets a lane of its own in each, so that it never runs behind a label.
 * No chain of links may be longer than `mostColumns`.
 */
function inLayers(links, mostColumns) {
  const nodes = new Map();
  for (const key of links.flatMap(({ from, to }) => [from, to])) {
    if (!nodes.has(key)) nodes.set(key, { key, column: 0, room: NODE_ROOM, before: [], after: [] });
  }
  for (let moved = true; moved; ) {
    moved = false;
    for (const link of links) {
      const [from, to] = [nodes.get(link.from), nodes.get(link.to)];
      if (to.column <= from.column) [to.column, moved] = [from.column + 1, true];
    }
  }
  const routes = links.map((link) => {
    const [from, to] = [nodes.get(link.from), nodes.get(link.to)];
    const lane = (_, index) => ({ column: from.column + 1 + index, room: LANE_ROOM, before: [], after: [] });
    const route = [from, ...Array.from({ length: to.column - from.column - 1 }, lane), to];
    route.slice(1).forEach((place, index) => {
      place.before.push(route[index]);
      route[index].after.push(place);
    });
    return route;
  });
  // Small parts stand side by side, each where there is room highest up.
  const filled = Array(mostColumns).fill(0);
  for (const part of connectedParts([...nodes.values()])) {
    const width = 1 + Math.max(...part.map((place) => place.column));
    const tops = filled.slice(width - 1).map((_, first) => Math.max(...filled.slice(first, first + width)));
    const first = tops.indexOf(Math.min(...tops));
    filled.fill(tops[first] + stack(part, tops[first]) + PART_GAP, first, first + width);
    for (const place of part) place.column += first;
  }
  const columns = 1 + Math.max(0, ...[...nodes.values()].map((node) => node.column));
  return { nodes: [...nodes.values()], routes, columns, height: Math.max(...filled) - PART_GAP };
}

/** The largest first. Each lists its places depth first, which is a good order to start from. */
function connectedParts(nodes) {
  const seen = new Set();
  const reach = (place) => {
    if (seen.has(place)) return [];
    seen.add(place);
    return [place, ...[...place.after, ...place.before].flatMap(reach)];
  };
  return nodes.map(reach).filter((part) => part.length).sort((a, b) => b.length - a.length);
}

/** Sweeps to and fro, moving each place towards its neighbours. Returns the height that the part takes from `top`. */
function stack(places, top) {
  const columns = [];
  for (const place of places) (columns[place.column] ??= []).push(Object.assign(place, { y: 0 }));
  columns.forEach(spreadOut);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const [order, side] = sweep % 2 ? [[...columns].reverse(), "after"] : [columns, "before"];
    for (const column of order) {
      for (const place of column.filter((each) => each[side].length)) {
        place.y = place[side].reduce((sum, other) => sum + other.y, 0) / place[side].length;
      }
      spreadOut(column.sort((a, b) => a.y - b.y));
    }
  }
  const least = Math.min(...places.map((place) => place.y - place.room / 2));
  for (const place of places) place.y += top - least;
  return Math.max(...places.map((place) => place.y + place.room / 2)) - top;
}

/** Places that would overlap form a block, which is centred on where its members want to be. */
function spreadOut(column) {
  const blocks = [];
  for (const place of column) {
    let block = { places: [place], top: place.y - place.room / 2, room: place.room };
    while (blocks.length && blocks.at(-1).top + blocks.at(-1).room > block.top) {
      const above = blocks.pop();
      const places = [...above.places, ...block.places];
      const top = (above.top * above.places.length + (block.top - above.room) * block.places.length) / places.length;
      block = { places, top, room: above.room + block.room };
    }
    blocks.push(block);
  }
  for (let { places, top } of blocks) {
    for (const place of places) [place.y, top] = [top + place.room / 2, top + place.room];
  }
}
