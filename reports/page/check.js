// The page of `rouse check`: a story if there is a run to tell, and otherwise a summary.
/* exported showCheck, reasonItem */

const VERDICT_MEANINGS = new Map([
  ["ok", "This is a proof: every interleaving was covered, for these settings and parameters. "
    + "It says nothing of more threads or more operations."],
  ["no-bug-found", "This is not a proof: only some of the runs were tried."],
  ["incomplete", "This is not a proof: the search ended early, with no bug in the part it saw."],
  ["unreached", "Every interleaving was covered, and something that should happen in at least "
    + "one of them never did. So there is no run to show."],
  ["error", "The code could not be checked, so this says nothing about it."],
]);

/** @param {CheckReport} report @param {string} headline @param {string} remark */
function checkHeader({ verdict, diagnosis, scenario, settings }, headline, remark = "") {
  const cause = diagnosis && diagnosis !== scenario ? `diagnosis: ${diagnosis}` : "";
  const semantics = verdict === "error" ? "" : `${settings.semantics} semantics`;
  const header = pageHeader(verdictBadge(verdict), headline, [scenario, semantics, remark]);
  if (cause) header.querySelector("p")?.append(html("span", "told", ` · ${cause}`));
  return header;
}

/** @param {Reason} reason */
function reasonItem({ kind, text, step }) {
  const isCause = kind !== "fact" && kind !== "experiment";
  if (step === null) return html("li", isCause ? "cause" : "", text);
  const name = `step ${step + 1}`;
  const at = text.search(new RegExp(`\\b${name}\\b`));
  const [before, after] = at < 0 ? [`${text} See `, "."]
    : [text.slice(0, at), text.slice(at + name.length)];
  return html("li", { class: isCause && "cause", "data-step": step + 1 },
    before, html("a", { href: `#step=${step + 1}` }, name), after);
}

/** @param {Reason[]} reasons */
function reasonsPanel(reasons) {
  return reasons.length > 0
    && html("section", "why", html("h2", "", "Why"), html("ul", "", reasons.map(reasonItem)));
}

/** @param {CheckReport} report */
function showSummary(report) {
  // A compiler's messages follow the first line of an error.
  const [headline, ...details] = report.message.split("\n");
  const { location, verdict } = report;
  const hasGaps = verdict === "ok" && report.not_covered.length > 0;
  document.body.append(html("main", "sheet",
    checkHeader(report, headline),
    html("p", "meaning", VERDICT_MEANINGS.get(verdict), hasGaps && " Nor of these:"),
    gapsPanel(report.not_covered),
    details.length > 0 && panel("Details", html("pre", "", details.join("\n"))),
    location && panel(`${baseName(location.file)}:${location.line}`,
      html("pre", "", location.source)),
    reasonsPanel(report.explanation),
    verdict !== "error" && html("div", "facts", reportFacts(report))));
}

/** @param {CheckData} data */
function showCheck(data) {
  const { report, trace } = data;
  if (!trace) return showSummary(report);
  const length = counted(trace.steps.length, "step");
  const header = checkHeader(report, report.message,
    trace.shortest ? `the shortest run to it takes ${length}` : length);
  new Story(data, trace).open(header);
}
