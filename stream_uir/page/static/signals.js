"use strict";
// The labels that the service has seen, what each has made, and why some make nothing.

const MOST_SIGNALS = 200;

class SignalTable {
  /** `onChange` is told when the panel is opened, or the search changes. */
  constructor(panel, onChange) {
    this.panel = panel;
    this.summary = element("summary");
    this.search = elementWith({ type: "search", placeholder: "Search signals", ariaLabel: "Search signals" }, "input");
    this.count = element("span.muted.small");
    this.rows = element("tbody");
    const headings = ["Label", "Kind", "Last seen", "Events", "Intervals", "Why none"].map((name) => element("th", name));
    const table = element("table", element("thead", element("tr", headings)), this.rows);
    panel.append(this.summary, element("div.toolbar", this.search, this.count), element("div.scroll", table));
    panel.addEventListener("toggle", onChange);
    this.search.addEventListener("input", onChange);
  }

  /** While the panel is closed, only its counts are asked for. */
  get path() {
    const query = this.panel.open ? { limit: MOST_SIGNALS, label: this.search.value.trim() } : { limit: 0 };
    return `v1/signals?${new URLSearchParams(query)}`;
  }

  show({ signals, total, unused }) {
    const searched = this.panel.open && this.search.value.trim();
    if (!searched) {
      this.panel.hidden = !total;
      this.summary.textContent = counted(total, "signal") + (unused ? `, ${WHOLE.format(unused)} making no intervals` : "");
    }
    this.count.textContent = signals.length < total ? `the first ${signals.length} of ${WHOLE.format(total)}` : "";
    redraw(this.rows, signals.map(signalRow));
  }
}

function signalRow(signal) {
  return element(
    "tr",
    element("td", element("bdi", signal.label)),
    element("td.muted", signal.kind),
    element("td.muted", moment(signal.last_seen)),
    element("td", amount(signal.events)),
    element("td", amount(signal.intervals)),
    element("td", signal.detail && withCode(signal.detail)),
  );
}
