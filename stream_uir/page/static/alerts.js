"use strict";
// The feed of alerts: a card for each prediction, which changes when its outcome arrives.

const ALERTS_AT_A_TIME = 12;
// A late interval can confirm what was already missed.
const STATUS_ORDER = ["predicted", "missed", "confirmed"];

/** The furthest message of each prediction. Messages come newest first, and so do these. */
function latestOfEach(messages) {
  const latest = new Map();
  for (const message of messages) {
    const known = latest.get(message.id);
    if (STATUS_ORDER.indexOf(message.status) > STATUS_ORDER.indexOf(known?.status)) latest.set(message.id, message);
  }
  return [...latest.values()];
}

/** What was predicted and how it went, and a line of small print. */
function windowAlertWords(alert) {
  const { rule, status } = alert;
  const labels = (side) => side.flatMap((label, index) => [index > 0 && ", ", element("bdi", nameOf(rule, label))]);
  const outcome = { predicted: " expected", confirmed: " came", missed: " did not come" }[status];
  const likely = `${percent(alert.probability)} likely`;
  const forecast = status === "predicted" ? `${likely}, by ${moment(alert.deadline)}` : `predicted ${moment(alert.predicted_at)}, ${likely}`;
  return [[element("strong", labels(rule.consequent)), outcome, " after ", ...labels(rule.antecedent)], forecast];
}

function timedAlertWords(alert) {
  const { rule, status } = alert;
  const { trigger, edge, within, chance } = rule.timing;
  const [label, cause] = [rule.consequent[0], trigger].map((each) => element("bdi", nameOf(rule, each)));
  const odds = `${percent(alert.probability)} likely, ${rate(chance)} by chance`;
  if (status === "confirmed") {
    const delay = (Date.parse(alert.intervals.at(-1).start) - Date.parse(alert.window.start)) / 1000;
    return [[element("strong", label), ` came ${duration(delay)} after `, cause, ` ${edge}ed`], `was ${odds}`];
  }
  const [outcome, forecast] = status === "predicted" ? ["expected", `${odds}, by ${moment(alert.window.end)}`] : ["did not start", `was ${odds}`];
  return [[element("strong", label), ` ${outcome} within ${roundDuration(within)} of `, cause, ` ${edge}ing`], forecast];
}

function alertPicture({ rule, intervals, time, status, window: span }) {
  if (!intervals.length) return sketch(rule);
  if (!rule.timing) return occurrence(rule, intervals, time);
  return timedOccurrence(rule, intervals, { now: time, cameTrue: status === "confirmed", triggeredAt: span.start });
}

function alertCard(alert) {
  const { rule, status } = alert;
  const [words, forecast] = rule.timing ? timedAlertWords(alert) : windowAlertWords(alert);
  const summary = element(
    "summary",
    element(
      "div.alert-head",
      element(`span.pill.${status}`, status),
      element("bdi.entity", alert.entity),
      elementWith({ dateTime: alert.time }, "time.muted", moment(alert.time)),
    ),
    element("p", words),
    element("p.muted.small", forecast),
  );
  const card = element(`details.card.alert.${status}`, summary);
  const fill = () => card.append(element("div.more", alertPicture(alert), element("p.muted.small", rule.text)));
  card.addEventListener("toggle", fill, { once: true });
  return card;
}

class AlertFeed {
  #alerts = [];
  status = "";
  #shown = ALERTS_AT_A_TIME;

  constructor(section, onFilter) {
    const choices = { "": "All", predicted: "Open", confirmed: "Confirmed", missed: "Missed" };
    const filter = segments(element("div.segments"), choices, (status) => {
      [this.status, this.#shown] = [status, ALERTS_AT_A_TIME];
      this.#draw();
      onFilter();
    });
    this.cards = new Cards(element("div.list"), (alert) => alert.id, alertCard);
    this.empty = element("p.card.empty");
    this.more = element("button.show-more", "Show more");
    this.more.addEventListener("click", () => {
      this.#shown += ALERTS_AT_A_TIME;
      this.#draw();
    });
    section.append(element("div.heading", element("h2", "Alerts"), filter), this.cards.list, this.empty, this.more);
  }

  show(messages, scope) {
    this.#alerts = latestOfEach(messages.filter((message) => !scope || message.scope === scope));
    this.#draw();
  }

  #draw() {
    const matching = this.#alerts.filter((alert) => !this.status || alert.status === this.status);
    this.cards.show(matching.slice(0, this.#shown));
    this.more.hidden = matching.length <= this.#shown;
    this.empty.hidden = matching.length > 0;
    this.empty.textContent = this.#alerts.length
      ? "None among the recent alerts."
      : "No recent alerts. One appears when the first part of a rule has just happened.";
  }
}
