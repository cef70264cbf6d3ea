"use strict";
// Pictures of timed rules: the trigger, and the horizon that follows it.

// Places on the track, in percent. Left of the trigger a sketch shows order only; right of it, time is to scale.
const TRIGGER_AT = 40;
const TRIGGER_BARS = { start: [TRIGGER_AT, 54, "running"], end: [18, TRIGGER_AT] };
const TERM_BARS = {
  on: [6, 48, "running"],
  contains: [6, 48, "running"],
  outlasts: [29, 48, "running"],
  started: [8, 30, "running"],
  ended: [2, 15],
  before: [2, 13],
  overlaps: [6, 29],
  during: [24, 34],
  off: [28, 48, "lacking"],
  absent: [2, TRIGGER_AT, "lacking"],
};

function termNote({ test, duration: seconds, hours }) {
  if (test === "time_of_day") return hours.map((hour) => `${String(hour).padStart(2, "0")}:00`).join("–");
  const length = seconds && roundDuration(seconds);
  const notes = {
    on: "is on",
    contains: "is on throughout",
    outlasts: "is still on",
    started: `started ≤ ${length} ago`,
    ended: `ended ≤ ${length} ago`,
    starts_with: "started with it",
    before: "ended before it",
    overlaps: "ended during it",
    during: "came and went",
    off: "is off",
    absent: `not for ${length}`,
    longer: `after > ${length}`,
    shorter: `after ≤ ${length}`,
  };
  return notes[test];
}

function sketchedRow(word, label, [from, to, look], note) {
  const bar = placed(element(`span.bar.antecedent${look ? `.${look}` : ""}`), from, to);
  const caption = placed(elementWith({ title: note }, "span.caption", note), Math.max(to, TRIGGER_AT), 100);
  return timelineRow(word, "antecedent", label, bar, caption);
}

/** The hits in each tenth of the horizon, as columns. */
function delayColumns({ delays, within }) {
  const most = Math.max(...delays, 1);
  const columns = delays.map((hits, tenth) => {
    const until = duration((within * (tenth + 1)) / delays.length);
    const from = tenth ? duration((within * tenth) / delays.length) : "0";
    const column = elementWith({ title: `${from} to ${until}: ${counted(hits, "hit")}` }, "span");
    column.style.height = hits ? `${Math.max(6, (100 * hits) / most)}%` : "0";
    return column;
  });
  const ariaLabel = `Hits in each tenth of the horizon: ${delays.join(", ")}`;
  return placed(elementWith({ role: "img", ariaLabel }, "span.delays", columns), TRIGGER_AT, 100);
}

function withHorizon(rows, ...captions) {
  const axis = element("span.axis.horizon", captions.map((caption) => element("span", caption)));
  const picture = element("span.timeline.timed", rows, axis);
  picture.style.setProperty("--trigger", `${TRIGGER_AT}%`);
  return picture;
}

function timedSketch(rule) {
  const { trigger, edge, within, context, conditions } = rule.timing;
  const own = TRIGGER_BARS[edge];
  const notes = [`${edge}s`, ...conditions.filter((term) => term.label == null).map(termNote)];
  const others = [...context, ...conditions].filter((term) => term.label != null);
  const barOf = (term) => TERM_BARS[term.test] ?? [own[0], own[0] + 12, "running"];
  const rows = [
    sketchedRow("when", nameOf(rule, trigger), own, notes.join(", ")),
    ...others.map((term) => sketchedRow("and", nameOf(rule, term.label), barOf(term), termNote(term))),
    timelineRow("then", "consequent", nameOf(rule, rule.consequent[0]), delayColumns(rule.timing)),
  ];
  return withHorizon(rows, "0", roundDuration(within));
}

/**
 * Real intervals around their trigger, to scale. With `cameTrue` the last one is the consequent.
 * What lies far from the horizon is cut off, or a night's sleep would leave a horizon of minutes too thin to see.
 */
function timedOccurrence(rule, intervals, { now, cameTrue = true, triggeredAt } = {}) {
  const { trigger, edge, within } = rule.timing;
  const count = intervals.length - (cameTrue ? 1 : 0);
  const edgeTime = (interval) => (interval.label === trigger && Date.parse(interval[edge])) || -Infinity;
  const [own] = intervals.slice(0, count).sort((a, b) => edgeTime(b) - edgeTime(a) || 0);
  const at = triggeredAt ? Date.parse(triggeredAt) : edgeTime(own);
  const place = (time) => TRIGGER_AT + ((time - at) / (within * 1000)) * (100 - TRIGGER_AT);
  const rows = [own, ...intervals.filter((other) => other !== own)].map((interval, index) => {
    const bar = realBar(interval, now);
    const [from, to] = [place(bar.start), place(bar.end)];
    const side = index < count ? "antecedent" : "consequent";
    const mark = placed(elementWith({ title: bar.note }, `span.bar.${side}`), ...[from, to].map((end) => Math.min(100, Math.max(0, end))));
    mark.classList.toggle("running", bar.running || to > 100);
    mark.classList.toggle("earlier", from < 0);
    const earlier = to < 0 && placed(element("span.caption", `${duration((at - bar.end) / 1000)} earlier`), 0, 100);
    return timelineRow(index === 0 ? "when" : index < count ? "and" : "then", side, nameOf(rule, interval.label), mark, earlier);
  });
  if (!cameTrue) rows.push(timelineRow("then", "consequent", nameOf(rule, rule.consequent[0])));
  return withHorizon(rows, clock(at), `+${roundDuration(within)}`);
}
