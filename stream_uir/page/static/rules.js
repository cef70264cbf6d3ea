"use strict";
// The list of rules, with its search, order and scope. The page and the report both use it.

const RULES_AT_A_TIME = 30;

function outcomes(rule) {
  return (rule.alerting?.confirmed ?? 0) + (rule.alerting?.missed ?? 0);
}

function hitRate(rule) {
  return outcomes(rule) ? rule.alerting.confirmed / outcomes(rule) : null;
}

const RULE_ORDERS = {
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

function ruleFacts(rule) {
  const labels = [...rule.antecedent, ...rule.consequent];
  const pairs = labels.flatMap((b, column) => labels.slice(0, column).map((a) => [a, b]));
  const relations = pairs.map(([a, b], index) =>
    element("li", element("bdi", a), " ", element("em", rule.relations[index].replace("_", " ")), " ", element("bdi", b)),
  );
  const stated = rule.alerting?.probability;
  return element(
    "div.facts",
    element("h3", "Relations"),
    element("ul.relations", relations),
    element(
      "p.muted",
      `The antecedent occurred in ${counted(rule.antecedent_support, "sequence")}, `,
      `and the whole rule in ${WHOLE.format(rule.support)} of them. `,
      rule.delay != null && `The consequent typically starts ${duration(rule.delay)} after the antecedent's last start. `,
      stated != null && `Its alerts state ${percent(stated)}. `,
      "Rule ",
      element("code", rule.id),
    ),
  );
}

function ruleExamples(rule) {
  const examples = (rule.examples ?? []).map(({ entity, intervals }) =>
    element(
      "figure.example",
      element("figcaption", element("bdi", entity), element("span.muted", moment(intervals[0].start))),
      occurrence(rule, intervals),
    ),
  );
  if (!examples.length) return null;
  return element("div.examples", element("h3", "Real occurrences, to scale"), examples);
}

function ruleCard({ rule, showScope, live }, actions) {
  const figures = element(
    "dl.figures",
    figure("utility", amount(rule.utility)),
    figure("confidence", percent(rule.confidence), `${amount(rule.support)} of ${amount(rule.antecedent_support)}`),
    figure("lift", rule.lift == null ? NOTHING : `${amount(rule.lift)}×`),
    rule.delay != null && figure("delay", duration(rule.delay)),
    live && hitRateFigure(rule),
  );
  const muted = rule.muted && element("span.pill", "muted");
  const sentence = element("p.sentence", showScope && element("bdi.pill", rule.scope), muted, rule.text);
  const card = element("details.card.rule", element("summary", sketch(rule), element("div.words", sentence, figures)));
  const fill = () => card.append(element("div.more", ruleExamples(rule), ruleFacts(rule), actions(rule)));
  card.addEventListener("toggle", fill, { once: true });
  return card;
}

class RuleList {
  #rules = [];
  #total = 0;
  #scopes = [];
  #whyNone = [];
  #shown = RULES_AT_A_TIME;

  /** `live` adds hit rates. `onFilter` is told when the search or the scope changes. `actions` adds to an opened rule. */
  constructor(section, { live = false, onFilter = () => {}, actions = () => null } = {}) {
    this.live = live;
    const orders = Object.keys(RULE_ORDERS).filter((name) => live || name !== "hit rate");
    this.search = elementWith({ type: "search", placeholder: "Search labels", ariaLabel: "Search labels" }, "input");
    this.order = elementWith({ ariaLabel: "Order" }, "select", orders.map((name) => new Option(`By ${name}`, name)));
    this.scope = elementWith({ ariaLabel: "Scope", hidden: true }, "select");
    this.count = element("span.count.muted");
    this.toolbar = element("div.toolbar", this.search, this.scope, this.order);
    this.cards = new Cards(element("div.list"), ({ rule }) => `${rule.scope}/${rule.id}`, (item) => ruleCard(item, actions));
    this.empty = element("div.card.empty");
    this.more = element("button.show-more", "Show more");
    const heading = element("div.heading", element("h2", "Rules"), this.count, this.toolbar);
    section.append(heading, this.cards.list, this.empty, this.more);

    this.toolbar.addEventListener("input", (event) => {
      this.#shown = RULES_AT_A_TIME;
      this.#draw();
      if (event.target !== this.order) onFilter();
    });
    this.more.addEventListener("click", () => {
      this.#shown += RULES_AT_A_TIME;
      this.#draw();
    });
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

  #matching() {
    const [wanted, scope, rank] = [this.label.toLowerCase(), this.scope.value, RULE_ORDERS[this.order.value]];
    const holdsLabel = (rule) => [...rule.antecedent, ...rule.consequent].some((label) => label.toLowerCase().includes(wanted));
    return this.#rules
      .filter((rule) => (!scope || rule.scope === scope) && holdsLabel(rule))
      .sort((a, b) => (rank(b) ?? -1) - (rank(a) ?? -1));
  }

  #draw() {
    const matching = this.#matching();
    const filtered = Boolean(this.label || this.scope.value);
    const showScope = this.#scopes.length > 1 && !this.scope.value;
    this.cards.show(matching.slice(0, this.#shown).map((rule) => ({ rule, showScope, live: this.live })));

    const held = WHOLE.format(this.#rules.length);
    const all = this.#total > this.#rules.length ? `the best ${held} of ${WHOLE.format(this.#total)}` : held;
    this.count.textContent = matching.length < this.#rules.length ? `${WHOLE.format(matching.length)} of ${all}` : all;
    this.toolbar.hidden = !this.#rules.length && !filtered;
    this.more.hidden = matching.length <= this.#shown;
    this.empty.hidden = matching.length > 0;
    const noMatch = [element("h3", "No rule matches"), element("p", "Search for part of a label, or clear the search.")];
    redraw(this.empty, filtered ? noMatch : this.#whyNone);
  }
}

function incompleteNotice(run, which) {
  return element(
    "p.notice",
    `${which} was stopped by a limit. Its rules are exact down to a utility of ${amount(run.min_utility)}; `,
    "less valuable ones may be missing.",
  );
}
