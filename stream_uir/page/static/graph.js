"use strict";
// The graph of what leads to what: an overview of the strongest links, or all the links of one label.

// Up to this many links are all drawn. Past it, each label keeps its strongest link in and its strongest link out.
const FEW_LINKS = 14;
const MOST_LABELS = 60;
const MOST_NEIGHBOURS = 15;
// Longer chains would not fit across the page.
const MOST_COLUMNS = 5;
const LEAST_COLUMN_WIDTH = 150;
// The share of a column's width that its labels take. Links bend in the rest.
const LABEL_SHARE = 0.7;
// A label is marked as a cause, or as an effect, when the evidence on one side is this many times that on the other.
const ONE_SIDED = 3;

/** How much a rule says for its link: many hits, and far more than chance would give. */
function evidence(rule) {
  return rule.support * Math.log(Math.max(1, rule.lift));
}

/**
 * A link for each trigger and label that it predicts, by its strongest rule, the strongest first. A rule that needs
 * its consequent to have occurred already says that it recurs, and not what led to it, so it makes no link.
 */
function linksOf(rules) {
  const links = new Map();
  const leading = rules.filter((rule) => rule.timing && !rule.antecedent.includes(rule.consequent[0]));
  for (const rule of leading.sort((a, b) => evidence(b) - evidence(a))) {
    const [from, to] = [rule.timing.trigger, rule.consequent[0]];
    const key = JSON.stringify([from, to]);
    if (!links.has(key)) links.set(key, { from, to, rule });
  }
  return [...links.values()];
}

/** The strongest links that make no circle and no chain too long to draw. */
function overviewOf(links) {
  const [before, after] = [new Map(), new Map()];
  const reached = (label, next) => [label, ...(next.get(label) ?? []).flatMap((other) => reached(other, next))];
  const chain = (label, next) => 1 + Math.max(0, ...(next.get(label) ?? []).map((other) => chain(other, next)));
  const labels = new Set();
  return links.filter(({ from, to }) => {
    const isWanted = links.length <= FEW_LINKS || !before.has(to) || !labels.has(from);
    if (!isWanted || labels.size + !labels.has(from) + !labels.has(to) > MOST_LABELS) return false;
    if (chain(from, before) + chain(to, after) > MOST_COLUMNS || reached(to, after).includes(from)) return false;
    after.set(from, [...(after.get(from) ?? []), to]);
    before.set(to, [...(before.get(to) ?? []), from]);
    labels.add(from).add(to);
    return true;
  });
}

/** The links into and out of one label. A neighbour on both sides is drawn twice, so each key names its side. */
function linksAround(label, links) {
  const side = (end) => links.filter((link) => link[end] === label).slice(0, MOST_NEIGHBOURS);
  return [
    ...side("to").map((link) => ({ ...link, from: `<${link.from}`, to: `=${label}` })),
    ...side("from").map((link) => ({ ...link, from: `=${label}`, to: `>${link.to}` })),
  ];
}

function roleOf(label, links) {
  const weight = (end) => links.reduce((sum, link) => sum + (link[end] === label ? evidence(link.rule) : 0), 0);
  const [leads, follows] = [weight("from"), weight("to")];
  return leads > ONE_SIDED * follows ? "cause" : follows > ONE_SIDED * leads ? "effect" : "between";
}

function linkPath(route, rule) {
  const steps = route.slice(1).map(({ column, y, key }, index) => {
    const bend = column - (1 - LABEL_SHARE) / 2;
    return `C${bend} ${route[index].y} ${bend} ${y} ${column} ${y}${key === undefined ? `h${LABEL_SHARE}` : ""}`;
  });
  const d = `M${route[0].column + LABEL_SHARE} ${route[0].y}${steps.join("")}`;
  const width = 1 + 3 * Math.max(0, rule.confidence - rule.timing.chance);
  return shape("path.link", { d, "stroke-width": width.toFixed(1) }, shape("title", {}, rule.text));
}

class RuleGraph {
  #drawn;

  /** `onChoice` is told the label that was clicked, or null when the choice is undone. */
  constructor(onChoice) {
    this.onChoice = onChoice;
    this.count = element("span.muted.small");
    this.canvas = element("div.canvas");
    this.legend = element("p.legend.muted.small");
    const summary = element("summary", element("strong", "What leads to what"), this.count);
    this.panel = elementWith({ open: true, hidden: true }, "details.card.graph", summary, element("div.scroll", this.canvas), this.legend);
  }

  show(rules, chosen) {
    const all = linksOf(rules);
    const links = chosen == null ? overviewOf(all) : linksAround(chosen, all);
    const content = JSON.stringify([chosen, all.map(({ rule }) => [rule.text, rule.support])]);
    if (content === this.#drawn) return;
    this.#drawn = content;
    this.panel.hidden = !links.length;
    if (!links.length) return;

    const total = chosen == null ? all.length : all.filter(({ from, to }) => from === chosen || to === chosen).length;
    this.count.textContent = links.length < total ? `the main ${links.length} of ${counted(total, "link")}` : counted(total, "link");
    const key = (role, text) => element("span", element(`span.swatch.${role}`), text);
    const hint = chosen == null ? "Click a label for all its links and rules." : "Click it again for the overview.";
    redraw(this.legend, [key("cause", "mostly leads"), key("effect", "mostly follows"), element("span", `Thicker is further above chance. ${hint}`)]);
    this.#draw(links, all, chosen);
  }

  #draw(links, all, chosen) {
    const { nodes, routes, columns, height } = inLayers(links, MOST_COLUMNS);
    const width = columns - 1 + LABEL_SHARE;
    const paths = routes.map((route, index) => linkPath(route, links[index].rule));
    const focused = this.canvas.contains(document.activeElement) && document.activeElement.value;

    const buttons = nodes.map((node) => {
      const label = chosen == null ? node.key : node.key.slice(1);
      const own = links.filter(({ from, to }) => from === node.key || to === node.key);
      const [{ rule }] = own;
      const odds = chosen != null && label !== chosen && element("span.odds", `${percent(rule.confidence)} in ${roundDuration(rule.timing.within)}`);
      const properties = { value: label, title: nameOf(rule, label), ariaPressed: label === chosen };
      const button = elementWith(properties, `button.node.${roleOf(label, all)}`, element("bdi", nameOf(rule, label)), odds);
      button.classList.toggle("reached", node.before.length > 0);
      placed(button, (100 * node.column) / width, (100 * (node.column + LABEL_SHARE)) / width).style.top = `${node.y}px`;
      button.addEventListener("click", () => this.onChoice(label === chosen ? null : label));
      for (const event of ["pointerenter", "pointerleave"]) {
        const isLit = (index) => event === "pointerenter" && own.includes(links[index]);
        button.addEventListener(event, () => paths.forEach((path, index) => path.classList.toggle("lit", isLit(index))));
      }
      return button;
    });
    const drawing = shape("svg", { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none" }, paths);
    const size = (columnWidth) => `${columnWidth * width}px`;
    Object.assign(this.canvas.style, { height: `${height}px`, minWidth: size(LEAST_COLUMN_WIDTH), maxWidth: size(340) });
    this.canvas.replaceChildren(drawing, ...buttons);
    buttons.find((button) => button.value === focused)?.focus({ preventScroll: true });
  }
}
