"use strict";
// Pictures of intervals: a rule's arrangement as a sketch, and a real occurrence to scale.

// What each relation of an interval a to a later one b says about the order of their ends.
const END_ORDERS = {
  equals: ["a.start = b.start", "a.end = b.end"],
  starts: ["a.start = b.start", "a.end < b.end"],
  before: ["a.end < b.start"],
  meets: ["a.end = b.start"],
  overlaps: ["a.start < b.start", "b.start < a.end", "a.end < b.end"],
  finished_by: ["a.start < b.start", "a.end = b.end"],
  contains: ["a.start < b.start", "b.end < a.end"],
};
const SHORTEST_BAR = 3;

/** The most compact bars on a grid that have the given relations, which come column by column. */
function layOut(count, relations) {
  const bars = Array.from({ length: count }, () => ({ start: { at: 0 }, end: { at: 0 } }));
  const distances = bars.map((bar) => [bar.start, bar.end, SHORTEST_BAR]);
  const pairs = bars.flatMap((b, column) => bars.slice(0, column).map((a) => ({ a, b })));
  pairs.forEach((pair, index) => {
    for (const order of END_ORDERS[relations[index]]) {
      const [left, leftEnd, sign, right, rightEnd] = order.split(/[ .]/);
      const [from, to] = [pair[left][leftEnd], pair[right][rightEnd]];
      distances.push(...(sign === "<" ? [[from, to, 1]] : [[from, to, 0], [to, from, 0]]));
    }
  });
  // Longest paths: no chain of ends is longer than the number of ends.
  for (let round = 0; round < 2 * count; round++) {
    for (const [from, to, least] of distances) to.at = Math.max(to.at, from.at + least);
  }
  return bars.map(({ start, end }) => ({ start: start.at, end: end.at }));
}

function timelineRow(word, side, label, ...marks) {
  const name = elementWith({ title: label }, "bdi.label", label);
  return element("span.row", element(`span.word.${side}`, word), name, element("span.track", marks));
}

/** A row for each of `bars` ({label, start, end, side, note}), with a dashed line where the consequent begins. */
function timeline(bars) {
  const first = Math.min(...bars.map((bar) => bar.start));
  const span = Math.max(...bars.map((bar) => bar.end)) - first || 1;
  const share = (length) => `${(100 * length) / span}%`;
  const cut = bars.findIndex((bar) => bar.side === "consequent");
  const rows = bars.map((bar, index) => {
    const mark = elementWith({ title: bar.note ?? "" }, `span.bar.${bar.side}`);
    mark.classList.toggle("running", Boolean(bar.running));
    Object.assign(mark.style, { left: share(bar.start - first), width: share(bar.end - bar.start) });
    return timelineRow(index === 0 ? "if" : index === cut ? "then" : "", bar.side, bar.label, mark);
  });
  const picture = element(cut < 0 ? "span.timeline" : "span.timeline.cut", rows);
  if (cut >= 0) picture.style.setProperty("--cut", share(bars[cut].start - first));
  return picture;
}

function sideOf(rule, label) {
  return rule.consequent.includes(label) ? "consequent" : "antecedent";
}

/** What people call a label, where its source has said so. */
function nameOf(rule, label) {
  return rule.names && Object.hasOwn(rule.names, label) ? rule.names[label] : label;
}

function sketch(rule) {
  if (rule.timing) return timedSketch(rule);
  const labels = [...rule.antecedent, ...rule.consequent];
  const places = layOut(labels.length, rule.relations);
  return timeline(labels.map((label, index) => ({ label: nameOf(rule, label), side: sideOf(rule, label), ...places[index] })));
}

/** An interval that is still running is drawn up to `now`. */
function realBar({ start, end, utility }, now) {
  const [from, to] = [Date.parse(start), Date.parse(end ?? now)];
  const extent = end == null ? "still running" : `${duration((to - from) / 1000)}, utility ${amount(utility)}`;
  return { start: from, end: Math.max(from, to), running: end == null, note: `${clock(start)}, ${extent}` };
}

/** A window rule's real intervals, with the times of the first start and the last end. */
function occurrence(rule, intervals, now) {
  const bars = intervals.map((each) => ({ label: nameOf(rule, each.label), side: sideOf(rule, each.label), ...realBar(each, now) }));
  const ends = [Math.min(...bars.map((bar) => bar.start)), Math.max(...bars.map((bar) => bar.end))];
  const picture = timeline(bars);
  picture.append(element("span.axis", ends.map((time) => element("span", clock(time)))));
  return picture;
}
