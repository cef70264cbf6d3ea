"use strict";
// The one-file report of a backtest: whether its alerts kept their word, and what they foresaw.

const ROWS_AT_A_TIME = 25;
// The plotting area of a chart, inside a picture of 460 by 280.
const PLOT = { left: 48, right: 448, top: 14, bottom: 240 };

const across = (share) => PLOT.left + share * (PLOT.right - PLOT.left);
const up = (share) => PLOT.bottom - share * (PLOT.bottom - PLOT.top);

/** `rows` and `columns` are the ticks, each a share of its axis and a caption. */
function chart(description, { rows, columns, caption }, ...marks) {
  const grid = rows.flatMap(([share, text]) => [
    shape("path.grid", { d: `M${PLOT.left} ${up(share)}H${PLOT.right}` }),
    shape("text", { x: PLOT.left - 8, y: up(share) + 4, "text-anchor": "end" }, text),
  ]);
  const anchor = (share) => (share === 1 ? "end" : share === 0 ? "start" : "middle");
  const ticks = columns.map(([share, text]) => shape("text", { x: across(share), y: PLOT.bottom + 17, "text-anchor": anchor(share) }, text));
  const title = shape("text", { x: across(0.5), y: PLOT.bottom + 35, "text-anchor": "middle" }, caption ?? "");
  return shape("svg.chart", { viewBox: "0 0 460 280", role: "img", "aria-label": description }, grid, ticks, title, ...marks);
}

function line(look, points) {
  return shape(`path.line.${look}`, { d: `M${points.map(([x, y]) => `${across(x)} ${up(y)}`).join("L")}` });
}

/** Round ticks from zero, of which the last is at least `most`. */
function countTicks(most) {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, most / 4)));
  const step = power * [1, 2, 5, 10].find((factor) => 4 * factor * power >= most);
  const steps = Math.max(1, Math.ceil(most / step));
  return { top: step * steps, rows: Array.from({ length: steps + 1 }, (_, index) => [index / steps, amount(index * step)]) };
}

function panel(title, explanation, picture, keys) {
  const legend = Object.entries(keys).map(([look, text]) => element("span", element(`span.swatch.${look}`), text));
  return element("section.card.plot", element("h2", title), element("p.muted.small", explanation), picture, element("p.legend.muted.small", legend));
}

function statedAgainstTrue({ tenths }) {
  const ticks = [0, 0.2, 0.4, 0.6, 0.8, 1].map((share) => [share, percent(share)]);
  const most = Math.max(...tenths.map((tenth) => tenth.predicted));
  const dots = tenths.flatMap(({ stated_confidence: stated, precision, chance, predicted }) => {
    const text = `${counted(predicted, "prediction")}: ${percent(stated)} stated, ${percent(precision)} came true, ${rate(chance)} by chance`;
    const dot = (look, share, r) => shape(`circle.${look}`, { cx: across(stated), cy: up(share), r }, shape("title", {}, text));
    return [dot("chance", chance, 3.5), dot("true", precision, 3 + 7 * Math.sqrt(predicted / most))];
  });
  const axes = { rows: ticks, columns: ticks, caption: "stated probability" };
  const picture = chart("The share that came true, by stated probability", axes, line("stated", [[0, 0], [1, 1]]), dots);
  const explanation = "A dot for each tenth of probability, sized by its predictions. Honest ones lie on the line.";
  return panel("Stated against true", explanation, picture, { true: "came true", stated: "as stated", chance: "by chance" });
}

function hitsOverTime({ over_time: totals }) {
  const times = totals.time.map(Date.parse);
  const [first, span] = [times[0], times.at(-1) - times[0] || 1];
  const { top, rows } = countTicks(Math.max(...["confirmed", "stated", "chance"].map((name) => totals[name].at(-1))));
  const curve = (look, counts) => line(look, [[0, 0], ...counts.map((count, index) => [(times[index] - first) / span, count / top])]);
  const columns = [0, 1].map((share) => [share, moment(first + share * span)]);
  const curves = [curve("chance", totals.chance), curve("stated", totals.stated), curve("true", totals.confirmed)];
  const explanation = "Running totals. One steep step means that the score rests on a single storm.";
  return panel("Hits over time", explanation, chart("Hits over time", { rows, columns }, curves), { true: "came true", stated: "as stated", chance: "by chance" });
}

function waitsAfterPredicting({ waits }) {
  const { top, rows } = countTicks(Math.max(...waits.lead, ...waits.to_missed));
  const names = ["late", ...waits.limits.slice(1).map((limit) => roundDuration(limit).replace("\u00a0", "")), "more"];
  const bars = (look, counts, offset) =>
    counts.map((count, index) => {
      const box = { x: across((index + 0.5) / names.length) + offset, y: up(count / top), width: 15, height: up(0) - up(count / top) };
      return shape(`rect.${look}`, box, shape("title", {}, counted(count, "prediction")));
    });
  const axes = { rows, columns: names.map((name, index) => [(index + 0.5) / names.length, name]), caption: "time after the prediction, up to" };
  const picture = chart("Time from a prediction to its outcome", axes, bars("true", waits.lead, -16), bars("miss", waits.to_missed, 1));
  const explanation = "How far ahead a warning came, and how soon a miss was known.";
  return panel("Time to the outcome", explanation, picture, { true: "until it came", miss: "until missed" });
}

/** A table whose first column is text, drawn a few rows at a time. `columns` maps each heading to its cell. */
function scoreTable(id, title, explanation, items, columns) {
  const body = element("tbody");
  const more = element("button.show-more", "Show more");
  const addRows = () => {
    const next = items.slice(body.children.length, body.children.length + ROWS_AT_A_TIME);
    body.append(...next.map((item) => element("tr", Object.values(columns).map((cell) => element("td", cell(item))))));
    more.hidden = body.children.length >= items.length;
  };
  more.addEventListener("click", addRows);
  addRows();
  const table = element("table", element("thead", element("tr", Object.keys(columns).map((name) => element("th", name)))), body);
  const heading = element("div.heading", element("h2", title), element("span.muted.small", explanation));
  return items.length > 0 && elementWith({ id }, "section", heading, element("div.card.scroll.scores", table), more);
}

const SCORE_COLUMNS = {
  predicted: (each) => amount(each.predicted),
  "came true": (each) => percent(each.precision),
  stated: (each) => percent(each.stated_confidence),
  chance: (each) => rate(each.chance),
  "beyond chance": (each) => (each.predicted ? WHOLE.format(Math.round(each.beyond_chance) || 0) : NOTHING),
  ahead: (each) => signedDuration(each.lead_time_seconds),
  "to missed": (each) => signedDuration(each.time_to_missed_seconds),
};

function signedDuration(seconds) {
  return seconds == null ? NOTHING : `${seconds < 0 ? "−" : ""}${duration(Math.abs(seconds))}`;
}

function showBacktest(report) {
  const labels = scoreTable("labels", "Labels", "The share of each label's starts that an alert foresaw", report.labels, {
    label: (each) => element("bdi", each.name ?? each.label),
    foreseen: (each) => element("span.share", meter(each.foreseen_share ?? 0), percent(each.foreseen_share)),
    starts: (each) => amount(each.starts),
    ...SCORE_COLUMNS,
  });
  const showScope = new Set(report.rules.map((rule) => rule.scope)).size > 1;
  const rules = scoreTable("rules", "Rules", "Each as it was worded when it last predicted", report.rules, {
    rule: (rule) => element("span.sentence", showScope && element("bdi.pill", rule.scope), rule.text),
    ...SCORE_COLUMNS,
  });
  redraw(document.getElementById("strip"), [
    figure("Predictions", amount(report.predicted), report.predicted && `${amount(report.alerts_per_entity_day)} a day for an entity`),
    figure("Came true", percent(report.precision), `stated ${percent(report.stated_confidence)}`),
    figure("Hits beyond chance", SCORE_COLUMNS["beyond chance"](report), `chance ${rate(report.chance)}`),
    figure("Starts foreseen", percent(report.foreseen_share), `${amount(report.foreseen)} of ${amount(report.starts)}`),
    figure("Warning ahead", signedDuration(report.lead_time_seconds), "median"),
    figure("Time to missed", signedDuration(report.time_to_missed_seconds), "median"),
  ]);
  redraw(document.getElementById("notices"), report.notes.map((text) => element(report.predicted ? "p.notice.hint" : "p.notice", text)));
  const plots = report.predicted > 0 && element("div.plots", [statedAgainstTrue, hitsOverTime, waitsAfterPredicting].map((draw) => draw(report)));
  redraw(document.querySelector("main"), [plots, labels, rules]);
}

showBacktest(JSON.parse(document.getElementById("data").textContent));
