"use strict";
// The list of rules, with its search, order and scope. The page and the report both use it.

const RULES_AT_A_TIME = 30;
const RULES_IN_A_GROUP = 3;
// Why a timed rule is ranked low, by its tier.
const TIER_NOTES = {
  1: "Stronger rules predict the same label.",
  2: "It would do nearly as well a little earlier or later, so it may only say that something is going on.",
  3: "It restates a better rule between the same two labels.",
};

function outcomes(rule) {
  return (rule.alerting?.confirmed ?? 0) + (rule.alerting?.missed ?? 0);
}

function hitRate(rule) {
  return outcomes(rule) ? rule.alerting.confirmed / outcomes(rule) : null;
}

/** The service's own ranking, which the report of several scopes must restore. */
function byRank(a, b) {
  return (a.timing?.tier ?? 0) - (b.timing?.tier ?? 0) || b.utility - a.utility;
}

const RULE_ORDERS = {
  rank: () => 0,
  utility: (rule) => rule.utility,
  confidence: (rule) => rule.confidence,
  lift: (rule) => rule.lift,
  support: (rule) => rule.support,
  "hit rate": hitRate,
};

function hitRateFigure(rule) {
  if (outcomes(rule)) {
    return figure("live hit rate", percent(hitRate(rule)), `${amount(rule.alerting.confirmed)} of ${amount(outcomes(rule))}`);
  }
  return figure("live hit rate", NOTHING, rule.alerting?.probability == null ? "no alerts" : "none yet");
}

function timedFacts(rule) {
  const { within, chance, tier } = rule.timing;
  return [
    element("h3", "Evidence"),
    element(
      "p",
      `It was set off ${counted(rule.antecedent_support, "time")}, and came true within ${roundDuration(within)} in ${WHOLE.format(rule.support)}. `,
      `Chance would have got ${amount(Math.round(chance * rule.antecedent_support * 10) / 10)}. `,
      TIER_NOTES[tier],
    ),
  ];
}

function windowFacts(rule) {
  const labels = [...rule.antecedent, ...rule.consequent];
  const pairs = labels.flatMap((b, column) => labels.slice(0, column).map((a) => [a, b]));
  const relations = pairs.map(([a, b], index) =>
    element("li", element("bdi", a), " ", element("em", rule.relations[index].replace("_", " ")), " ", element("bdi", b)),
  );
  return [
    element("h3", "Relations"),
    element("ul.relations", relations),
    element(
      "p.muted",
      `The antecedent occurred in ${counted(rule.antecedent_support, "sequence")}, `,
      `and the whole rule in ${WHOLE.format(rule.support)} of them. `,
      rule.delay != null && `The consequent typically starts ${duration(rule.delay)} after the antecedent's last start.`,
    ),
  ];
}

function ruleFacts(rule) {
  const stated = rule.alerting?.probability;
  const asides = [rule.timing && `Its utility is ${amount(rule.utility)}. `, stated != null && `Its alerts state ${percent(stated)}. `];
  return element("div.facts", rule.timing ? timedFacts(rule) : windowFacts(rule), element("p.muted", asides, "Rule ", element("code", rule.id)));
}

function ruleExamples(rule) {
  const examples = (rule.examples ?? []).map(({ entity, intervals }) =>
    element(
      "figure.example",
      element("figcaption", element("bdi", entity), element("span.muted", moment(intervals[0].start))),
      rule.timing ? timedOccurrence(rule, intervals) : occurrence(rule, intervals),
    ),
  );
  if (!examples.length) return null;
  return element("div.examples", element("h3", "Real occurrences, to scale"), examples);
}

function ruleCard({ rule, showScope, live }, actions) {
  const lift = rule.lift == null ? NOTHING : `${amount(rule.lift)}×`;
  const figures = element(
    "dl.figures",
    !rule.timing && figure("utility", amount(rule.utility)),
    figure("confidence", percent(rule.confidence), `${amount(rule.support)} of ${amount(rule.antecedent_support)}`),
    rule.timing ? figure("chance", rate(rule.timing.chance), `lift ${lift}`) : figure("lift", lift),
    rule.delay != null && figure("delay", duration(rule.delay)),
    live && hitRateFigure(rule),
  );
  const muted = rule.muted && element("span.pill", "muted");
  const sentence = element("p.sentence", showScope && element("bdi.pill", rule.scope), muted, rule.text);
  const words = element("div.words", sentence, rule.timing && meter(rule.confidence, rule.timing.chance), figures);
  const card = element("details.card.rule", element("summary", sketch(rule), words));
  const fill = () => card.append(element("div.more", ruleExamples(rule), ruleFacts(rule), actions(rule)));
  card.addEventListener("toggle", fill, { once: true });
  return card;
}

/** The rules of each consequent together, under a heading. Groups come in the order of their first rules. */
function grouped(rules, unfolded) {
  const groups = new Map();
  for (const rule of rules) {
    const key = JSON.stringify([...rule.consequent].sort());
    groups.set(key, groups.get(key) ?? []).get(key).push(rule);
  }
  return [...groups].flatMap(([key, own]) => {
    const title = own[0].consequent.map((label) => nameOf(own[0], label)).join(", ");
    const shown = unfolded.has(key) ? own : own.slice(0, RULES_IN_A_GROUP);
    return [{ group: key, title, size: own.length, isFolded: shown.length < own.length }, ...shown.map((rule) => ({ rule }))];
  });
}

function groupHeading({ title, size, isFolded }, unfold) {
  const all = isFolded && elementWith({ onclick: unfold }, "button", `Show all ${WHOLE.format(size)}`);
  return element("div.group", element("h3", element("bdi", title)), element("span.muted.small", `predicted by ${counted(size, "rule")}`), all);
}

class RuleList {
  #rules = [];
  #total = 0;
  #scopes = [];
  #whyNone = [];
  #shown = RULES_AT_A_TIME;
  #isGrouped = false;
  #unfolded = new Set();
  // The label that was clicked in the graph.
  #chosen = null;

  /** `live` adds hit rates. `onFilter` is told when the search or the scope changes. `actions` adds to an opened rule. */
  constructor(section, { live = false, onFilter = () => {}, actions = () => null } = {}) {
    this.live = live;
    const orders = Object.keys(RULE_ORDERS).filter((name) => live || name !== "hit rate");
    this.search = elementWith({ type: "search", placeholder: "Search labels", ariaLabel: "Search labels" }, "input");
    this.order = elementWith({ ariaLabel: "Order" }, "select", orders.map((name) => new Option(`By ${name}`, name)));
    this.scope = elementWith({ ariaLabel: "Scope", hidden: true }, "select");
    this.count = element("span.count.muted");
    this.toolbar = element("div.toolbar", this.search, this.scope, this.order);
    const unfold = ({ group }) => this.#change(() => this.#unfolded.add(group));
    const draw = (item) => (item.rule ? ruleCard(item, actions) : groupHeading(item, () => unfold(item)));
    this.cards = new Cards(element("div.list"), ({ group, rule }) => group ?? `${rule.scope}/${rule.id}`, draw);
    const choose = (label) => this.#change(() => ([this.#chosen, this.#shown] = [label, RULES_AT_A_TIME]));
    this.graph = new RuleGraph(choose);
    this.unchoose = elementWith({ hidden: true, title: "Show the rules of all labels", onclick: () => choose(null) }, "button.chosen");
    const views = { "": "List", grouped: "By what they predict" };
    this.views = segments(element("div.segments"), views, (view) => this.#change(() => (this.#isGrouped = Boolean(view))));
    this.empty = element("div.card.empty");
    this.more = element("button.show-more", "Show more");
    const heading = element("div.heading", element("h2", "Rules"), this.count, this.unchoose, this.views, this.toolbar);
    section.append(heading, this.graph.panel, this.cards.list, this.empty, this.more);

    this.toolbar.addEventListener("input", (event) => {
      this.#shown = RULES_AT_A_TIME;
      this.#draw();
      if (event.target !== this.order) onFilter();
    });
    this.more.addEventListener("click", () => this.#change(() => (this.#shown += RULES_AT_A_TIME)));
  }

  get label() {
    return this.search.value.trim();
  }

  /** `rules` are ranked, and are the best of `total`. `whyNone` is what to show when there are none. */
  show({ rules, total, scopes, whyNone }) {
    [this.#rules, this.#total, this.#whyNone] = [rules, total, whyNone];
    const chosen = this.scope.value;
    const names = new Set([...(scopes ?? rules.map((rule) => rule.scope)), chosen].filter(Boolean));
    const sorted = [...names].sort(new Intl.Collator(undefined, { numeric: true }).compare);
    if (JSON.stringify(sorted) !== JSON.stringify(this.#scopes)) {
      this.#scopes = sorted;
      this.scope.replaceChildren(new Option("All scopes", ""));
      for (const name of sorted) this.scope.add(new Option(name, name, false, name === chosen));
    }
    this.scope.hidden = sorted.length < 2 && !chosen;
    this.#draw();
  }

  #change(apply) {
    apply();
    this.#draw();
  }

  #searched() {
    const [wanted, scope] = [this.label.toLowerCase(), this.scope.value];
    const holdsLabel = (rule) =>
      [...rule.antecedent, ...rule.consequent].some((label) => `${label}\n${nameOf(rule, label)}`.toLowerCase().includes(wanted));
    return this.#rules.filter((rule) => (!scope || rule.scope === scope) && holdsLabel(rule));
  }

  #draw() {
    const [searched, chosen, score] = [this.#searched(), this.#chosen, RULE_ORDERS[this.order.value]];
    const matching = searched
      .filter((rule) => chosen == null || rule.timing?.trigger === chosen || rule.consequent.includes(chosen))
      .sort((a, b) => (score(b) ?? -1) - (score(a) ?? -1) || byRank(a, b));
    const filtered = Boolean(this.label || this.scope.value || chosen != null);
    const showScope = this.#scopes.length > 1 && !this.scope.value;
    const items = this.#isGrouped ? grouped(matching, this.#unfolded) : matching.map((rule) => ({ rule }));
    // A heading is never the last thing shown.
    const shown = items.slice(0, this.#shown + (items[this.#shown - 1]?.group ? 1 : 0));
    this.cards.show(shown.map((item) => ({ ...item, showScope, live: this.live })));
    this.graph.show(searched, chosen);
    this.unchoose.hidden = chosen == null;
    this.unchoose.textContent = chosen == null ? "" : `× ${nameOf(matching[0] ?? {}, chosen)}`;

    const held = WHOLE.format(this.#rules.length);
    const all = this.#total > this.#rules.length ? `the best ${held} of ${WHOLE.format(this.#total)}` : held;
    this.count.textContent = matching.length < this.#rules.length ? `${WHOLE.format(matching.length)} of ${all}` : all;
    this.toolbar.hidden = this.views.hidden = !this.#rules.length && !filtered;
    this.more.hidden = items.length <= shown.length;
    this.empty.hidden = matching.length > 0;
    const noMatch = [element("h3", "No rule matches"), element("p", "Search for part of a label, or clear the search.")];
    redraw(this.empty, filtered ? noMatch : this.#whyNone);
  }
}

function incompleteNotice(run, which, isTimed) {
  if (isTimed) return element("p.notice", `${which} was stopped by a limit, so rules may be missing.`);
  return element(
    "p.notice",
    `${which} was stopped by a limit. Its rules are exact down to a utility of ${amount(run.min_utility)}; `,
    "less valuable ones may be missing.",
  );
}
