"use strict";
// Keeps the page up to date by polling the service, and asks for the token when the service wants one.

const POLL_MS = 2000;
const TIMEOUT_MS = 20000;
// Rules are fetched when a run or an alert says that they changed, and this often in any case.
const RULES_STALE_MS = 10000;
// With more rules than this, searching and choosing a scope are left to the service.
const MOST_RULES = 2000;
const MOST_ALERT_MESSAGES = 300;
const TOKEN_KEY = `stream-uir token ${location.pathname}`;

class TokenNeeded extends Error {}

const part = (id) => document.getElementById(id);

class LivePage {
  #token = sessionStorage.getItem(TOKEN_KEY);
  #timer;
  #turn = 0;
  #fetched = { reason: null, at: 0, answer: null };
  #tooManyRules = false;

  constructor() {
    this.mutes = new Mutes(part("mutes"), (path, options) => this.#change(path, options), () => this.pollIn(0));
    this.signals = new SignalTable(part("signals"), () => this.pollIn(200));
    const actions = (rule) => this.mutes.control(rule);
    this.rules = new RuleList(part("rules"), { live: true, actions, onFilter: () => this.pollIn(200) });
    this.alerts = new AlertFeed(part("alerts"), () => this.pollIn(0));
    segments(part("tabs"), { rules: "Rules", alerts: "Alerts" }, (tab) => {
      document.querySelector("main").dataset.tab = tab;
    });
    part("sign-in").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#token = part("token").value.trim();
      sessionStorage.setItem(TOKEN_KEY, this.#token);
      part("token").value = "";
      this.pollIn(0);
    });
    document.addEventListener("visibilitychange", () => document.hidden || this.pollIn(0));
  }

  pollIn(milliseconds) {
    clearTimeout(this.#timer);
    const turn = ++this.#turn;
    this.#timer = setTimeout(() => this.#poll(turn), milliseconds);
  }

  /** A poll that a later one has overtaken shows nothing, so old answers never replace new ones. */
  async #poll(turn) {
    try {
      const asked = [this.#get("v1/status"), this.#currentAlerts(), this.#get("v1/mutes"), this.#get(this.signals.path)];
      const [status, alerts, { mutes }, signals] = await Promise.all(asked);
      const rules = await this.#currentRules(status, alerts, mutes);
      if (turn !== this.#turn) return;
      this.#show(status, alerts, rules);
      this.mutes.show(mutes, rules.rules);
      this.signals.show(signals);
    } catch (error) {
      if (turn !== this.#turn) return;
      if (error instanceof TokenNeeded) return this.#askForToken();
      this.#showConnection("offline", "missed", `No answer from the service (${error.message}). Trying again.`);
    }
    if (!document.hidden) this.pollIn(POLL_MS);
  }

  #fetch(path, options = {}) {
    const headers = { ...options.headers, ...(this.#token && { Authorization: `Bearer ${this.#token}` }) };
    return fetch(path, { ...options, headers, cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) });
  }

  /** The service takes a change from a page only as JSON, which a browser lets no other site send. */
  async #change(path, options) {
    const response = await this.#fetch(path, { ...options, headers: { "Content-Type": "application/json" } });
    if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? `HTTP ${response.status}`);
  }

  async #get(path) {
    const response = await this.#fetch(path);
    if (response.status === 401) throw new TokenNeeded();
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return response.json();
  }

  /** On a busy stream a rare outcome soon leaves the latest messages, so the chosen one is asked for as well. */
  async #currentAlerts() {
    const latest = `v1/alerts?limit=${MOST_ALERT_MESSAGES}`;
    const outcome = ["confirmed", "missed"].includes(this.alerts.status) ? [`${latest}&status=${this.alerts.status}`] : [];
    const answers = await Promise.all([latest, ...outcome].map((path) => this.#get(path)));
    return answers.flatMap((answer) => answer.alerts);
  }

  async #currentRules(status, alerts, mutes) {
    const filters = this.#tooManyRules ? { scope: this.rules.scope.value, label: this.rules.label } : {};
    const used = Object.entries(filters).filter(([, value]) => value);
    const query = new URLSearchParams([["limit", MOST_RULES], ...used]);
    const reason = JSON.stringify([`${query}`, status.mining.map((run) => run.id), alerts[0]?.id, alerts[0]?.status, mutes]);
    if (reason !== this.#fetched.reason || Date.now() - this.#fetched.at > RULES_STALE_MS) {
      const answer = await this.#get(`v1/rules?${query}`);
      if (!used.length) this.#tooManyRules = answer.total > answer.rules.length;
      this.#fetched = { reason, at: Date.now(), answer };
    }
    return this.#fetched.answer;
  }

  #show(status, alerts, rules) {
    this.#showConnection(status.ready ? "live" : "not ready", status.ready ? "confirmed" : "predicted");
    part("sign-in").hidden = true;
    part("content").hidden = false;
    const app = status.app !== "stream-uir" && status.app;
    part("about").textContent = [app, status.mode, status.version].filter(Boolean).join(" · ");
    redraw(part("strip"), statusFigures(status));
    redraw(part("notices"), statusNotices(status, this.rules.scope.value));
    part("dead-letters").hidden = !status.dead_letters.recent.length;
    redraw(part("dead-letters").querySelector("ul"), status.dead_letters.recent.map(deadLetterItem));
    this.rules.show({ ...rules, whyNone: whatIsAwaited(status) });
    this.alerts.show(alerts, this.rules.scope.value);
  }

  #showConnection(word, tone, trouble = "") {
    part("connection").className = `pill ${tone}`;
    // Screen readers announce these two on every write.
    if (part("connection").textContent !== word) part("connection").textContent = word;
    if (part("trouble").textContent !== trouble) part("trouble").textContent = trouble;
    part("trouble").hidden = !trouble;
  }

  #askForToken() {
    this.#showConnection("locked", "predicted");
    if (this.#token) part("refused").hidden = false;
    this.#token = null;
    sessionStorage.removeItem(TOKEN_KEY);
    part("content").hidden = true;
    part("sign-in").hidden = false;
    part("token").focus();
  }
}

new LivePage().pollIn(0);
