"use strict";
// The one-file report: the rule list, fed from the data that is embedded beside it.

function showReport({ rules, total, summary }) {
  const { advice, timed } = summary;
  redraw(document.getElementById("strip"), [
    figure("Rules", amount(total), summary.complete ? "complete search" : "stopped by a limit"),
    figure(timed ? "Entities" : "Sequences", amount(summary.sequences)),
    figure("Intervals", amount(summary.intervals)),
    !timed && figure("Minimum utility", amount(summary.min_utility)),
    figure("Mined in", duration(summary.seconds)),
  ]);
  redraw(document.getElementById("notices"), [
    !summary.complete && incompleteNotice(summary, "The search", timed),
    ...(rules.length ? advice : []).map((text) => element("p.notice.hint", withCode(text))),
  ]);
  const whyNone = [element("h3", "No rule passed"), ...advice.map((text) => element("p", withCode(text)))];
  new RuleList(document.getElementById("rules")).show({ rules, total, whyNone });
}

showReport(JSON.parse(document.getElementById("data").textContent));
