// The page of `rouse matrix`: a verdict for each semantics, number of spurious wakeups and order,
// or for each kind of fault.
/* exported showMatrix */

const SEMANTICS_GISTS = new Map([
  ["mesa", "the woken thread queues again"],
  ["hoare", "it runs at once; the signaller is next"],
  ["signal-and-wait", "it runs at once; the signaller queues"],
  ["signal-and-exit", "it runs when the signaller leaves"],
]);

/** @param {MatrixCell} cell */
function findingOf({ verdict, message }) {
  return verdict === "ok" ? "" : `${verdict}: ${message}`;
}

/** @param {string[]} findings @param {MatrixCell | undefined} cell */
function matrixCell(findings, cell) {
  return !cell ? html("td")
    : html("td", { class: verdictTone(cell.verdict), title: cell.message },
      verdictBadge(cell.verdict),
      findings.length > 1 && findingOf(cell)
        && html("sup", "", String(findings.indexOf(findingOf(cell)) + 1)),
      cell.states > 0 && html("small", "", counted(cell.states, "state")));
}

/** @param {MatrixCell[]} cells */
function faultTable(cells) {
  return html("table", "matrix faults",
    html("caption", "muted", "Each kind of fault was tried alone."),
    html("thead", "", html("tr", "",
      ["fault", "verdict", "what happens"].map((title) => html("th", { scope: "col" }, title)))),
    html("tbody", "", cells.map((cell) => html("tr", "",
      html("th", { scope: "row" }, cell.settings.faults ?? "none"), matrixCell([], cell),
      html("td", "finding", cell.verdict !== "ok" && cell.message)))));
}

/** @param {MatrixCell[]} cells @param {string[]} findings */
function matrixTable(cells, findings) {
  const axis = (/** @type {"semantics" | "spurious" | "wake"} */ name) =>
    [...new Set(cells.map((cell) => String(cell.settings[name])))];
  const wakes = axis("wake");
  const columns = axis("spurious").flatMap((spurious) => wakes.map((wake) => ({ spurious, wake })));
  const spuriousTitle = (/** @type {string} */ count) =>
    `${count === "0" ? "no" : count} spurious wakeup${count === "1" ? "" : "s"}`;
  return html("table", "matrix",
    html("thead", "",
      html("tr", "", html("th", { class: "corner", rowspan: 2, scope: "col" }, "after a signal"),
        axis("spurious").map((count) =>
          html("th", { colspan: wakes.length, scope: "colgroup" }, spuriousTitle(count)))),
      html("tr", "", columns.map(({ wake }) => html("th", { scope: "col" }, `wake ${wake}`)))),
    html("tbody", "", axis("semantics").map((semantics) => html("tr", "",
      html("th", { scope: "row" }, semantics, html("small", "", SEMANTICS_GISTS.get(semantics))),
      columns.map(({ spurious, wake }) => matrixCell(findings, cells.find(({ settings }) =>
        settings.semantics === semantics && String(settings.spurious) === spurious
          && settings.wake === wake)))))));
}

/** @param {MatrixData} data */
function showMatrix({ report: { scenario, cells } }) {
  const findings = [...new Set(cells.map(findingOf))].filter(Boolean);
  const count = (/** @type {string} */ tone) =>
    cells.filter((cell) => verdictTone(cell.verdict) === tone).length;
  const undecided = count("unsure") > 0 ? `, undecided under ${count("unsure")}` : "";
  const hasFaults = cells.some((cell) => "faults" in cell.settings);
  const headline = `Proved under ${count("good")} of ${counted(cells.length, "setting")}`
    + (count("bad") > 0 ? `, broken under ${count("bad")}` : "") + undecided;
  document.body.append(html("main", "sheet",
    pageHeader(html("span", "badge", "matrix"), headline, [scenario]),
    gapsPanel([...new Set(cells.flatMap((cell) => cell.not_covered))]),
    html("div", "panel wide", hasFaults ? faultTable(cells) : matrixTable(cells, findings)),
    html("div", "facts",
      !hasFaults && findings.length > 0 && panel("What was found",
        html("ol", "", findings.map((finding) => html("li", "", finding)))),
      // The first row of faults has none, and so lacks their limit.
      settingsPanels(cells[cells.length - 1].settings,
        hasFaults ? ["faults"] : ["semantics", "spurious", "wake"]))));
}
