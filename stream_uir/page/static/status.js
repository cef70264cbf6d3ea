"use strict";
// What `v1/status` says, in words: the strip of figures, the notices, and why there are no rules yet.

const SOURCE_NAMES = { "home-assistant": "Home Assistant", mqtt: "MQTT", prometheus: "Prometheus" };

function lastRun(status) {
  return status.mining.reduce((last, run) => (last && Date.parse(last.time) > Date.parse(run.time) ? last : run), null);
}

function byReason(counts) {
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a)
    .map(([reason, count]) => `${amount(count)} ${reason.replaceAll("_", " ")}`)
    .join(", ");
}

function sourceFigure(source) {
  const detail = source.state === "standby" ? "another worker has it" : `${counted(source.events, "event")} from ${source.address}`;
  return figure(SOURCE_NAMES[source.name] ?? source.name, source.state.replace("_", " "), detail, source.problem && "bad");
}

/** Timed rules are mined from each entity's whole history, and have no windows. */
function isTimed(status) {
  return status.within_seconds != null;
}

function entities(count) {
  return `${amount(count)} ${count === 1 ? "entity" : "entities"}`;
}

function statusFigures(status) {
  const run = lastRun(status);
  const { total, by_reason: reasons } = status.dead_letters;
  const newest = status.last_event_time && `last event ${ago(status.last_event_time)}`;
  const ignored = byReason(status.ignored);
  return [
    figure("Events/s", amount(Math.round(status.event_rate * 10) / 10), `${amount(status.events)} in all`),
    figure("Lag", status.lag == null ? NOTHING : counted(status.lag, "record"), newest),
    isTimed(status)
      ? figure("Entities", amount(status.entities), `horizons up to ${roundDuration(status.within_seconds)}`)
      : figure("Open windows", amount(status.open_windows), entities(status.entities)),
    run
      ? figure("Last mining run", moment(run.time), `${isTimed(status) ? counted(run.intervals, "interval") : counted(run.sequences, "sequence")} in ${duration(run.seconds)}`)
      : figure("Last mining run", NOTHING, "none yet"),
    figure("Dead letters", amount(total), byReason(reasons) || (ignored && `ignored: ${ignored}`), total > 0 && "bad"),
    ...status.sources.map(sourceFigure),
  ];
}

/** What the reader should know about the last run of the chosen scope, or of any. */
function statusNotices(status, scope) {
  const runs = status.mining.filter((run) => (!scope || run.scope === scope) && run.rules > 0);
  const stopped = runs.find((run) => !run.complete);
  const advice = runs.length === 1 ? runs[0].advice : [];
  const lost = `Lost: ${counted(status.lost_records, "record")}, which Kafka deleted before this worker read them. The log says where.`;
  return [
    status.lost_records > 0 && element("p.notice", lost),
    ...status.sources.filter((source) => source.problem).map((source) => element("p.notice", `${SOURCE_NAMES[source.name] ?? source.name}: ${source.problem}. Trying again.`)),
    ...status.warnings.map((text) => element("p.notice", withCode(text[0].toUpperCase() + text.slice(1) + "."))),
    stopped && incompleteNotice(stopped, `The last run of ${stopped.scope}`, isTimed(status)),
    ...advice.map((text) => element("p.notice.hint", withCode(text))),
  ];
}

function deadLetterItem(letter) {
  return element(
    "li",
    element("span.pill.missed", letter.reason.replaceAll("_", " ")),
    element("span", letter.detail),
    element("span.muted.small", Object.entries(letter.source).map((entry) => entry.join(" ")).join(", ")),
    element("time.muted", moment(letter.time)),
    letter.preview && element("code", letter.preview),
  );
}

function whatIsAwaited(status) {
  const run = lastRun(status);
  const say = (title, ...lines) => [element("h3", title), ...lines.filter(Boolean).map((line) => element("p", line))];
  const ignored = byReason(status.ignored);
  const leftOut = [
    ignored && `Ignored so far: ${ignored}.`,
    status.dead_letters.total > 0 && `${counted(status.dead_letters.total, "record")} could not be used: see the dead letters.`,
  ];
  const awaited = status.sources.find((source) => !["following", "standby"].includes(source.state));
  if (awaited) {
    const name = SOURCE_NAMES[awaited.name] ?? awaited.name;
    return say(awaited.state === "catching_up" ? `Loading history from ${name}` : `Waiting for ${name}`, awaited.problem);
  }
  if (!status.ready) {
    return say("Starting", status.mode === "kafka" ? "Waiting for the broker, and restoring state." : "Restoring state.");
  }
  if (run) {
    const basis = `The last run mined ${counted(run.intervals, "interval")} in ${isTimed(status) ? entities(run.sequences) : counted(run.sequences, "sequence")}.`;
    return say("Waiting for a rule to stand out", basis, ...run.advice.map(withCode));
  }
  if (isTimed(status) && status.events > 0) {
    const taken = `${counted(status.events, "event")} taken in. Mining starts when the stream falls quiet, or its first period has passed.`;
    return say("Waiting for the first mining run", taken, ...leftOut);
  }
  if (status.open_windows > 0) {
    const length = status.window_seconds ? `Each lasts ${duration(status.window_seconds)}.` : "Each ends after a quiet spell.";
    const open = `${counted(status.open_windows, "window")} open. ${length} Mining starts when the first few have closed, or when the stream falls quiet.`;
    return say("Waiting for windows to close", open, ...leftOut);
  }
  if (status.events > 0) {
    return say("Waiting for the first mining run", `${counted(status.events, "event")} taken in, and no window is open.`, ...leftOut);
  }
  if (status.sources.length) {
    return say("Waiting for events", "The sources are connected, and have sent nothing that can be used yet.", ...leftOut);
  }
  const target = status.mode === "kafka" ? "--broker HOST:PORT" : `--url ${new URL(".", location.href).href.slice(0, -1)}`;
  const command = element("code", `stream-uir send FILE ${target}`);
  const none = status.mode === "kafka" ? "None has reached this worker yet." : "None has arrived yet.";
  return say("Waiting for events", `${none} To send a file:`, command, ...leftOut);
}
