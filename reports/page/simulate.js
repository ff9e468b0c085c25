// The page of `rouse simulate`: a table and plots that compare one or more simulations.
/* exported showSimulations */

/**
 * @typedef {{name: string, of: (tally: Tally, simulation: Simulation) => string}} Measure
 * @typedef {{name: string, kind: string, tallies: (Tally | undefined)[]}} Subject
 */

const MOST_PLOTTED_THREADS = 12;
const MOST_HISTOGRAMS = 12;

/** @param {number} count @param {Simulation} simulation */
function perThousandSteps(count, { steps }) {
  return steps > 0 ? (1000 * count) / steps : 0;
}

/** @param {Simulation[]} simulations @returns {Measure[]} */
function measuresFor(simulations) {
  /** @type {Measure[]} */
  const inSteps = [
    { name: "throughput", of: (t) => figure(t.throughput, 1) },
    { name: "mean wait", of: (t) => figure(t.wait_steps.mean, 1) },
    { name: "longest wait", of: (t) => figure(t.wait_steps.longest) },
    { name: "overtakes", of: (t, s) => figure(perThousandSteps(t.overtakes, s), 1) },
    { name: "switches", of: (t, s) => figure(perThousandSteps(t.context_switches, s), 1) },
    {
      name: "futile wakeups",
      of: (t) => (t.wakeups > 0 ? `${figure(t.futile_wakeups)} of ${figure(t.wakeups)}` : "–"),
    },
  ];
  /** @type {Measure[]} */
  const inTime = [
    {
      name: "per second",
      of: (t) => t.per_second?.toLocaleString("en", { maximumSignificantDigits: 4 }) ?? "–",
    },
    { name: "mean time", of: (t) => duration(t.wait_nanoseconds.mean) },
  ];
  return simulations.some((s) => s.nanoseconds > 0) ? [...inSteps, ...inTime] : inSteps;
}

/** Each thread and object, with its tally in every simulation that has it.
 * @param {Simulation[]} simulations */
function subjectsOf(simulations) {
  /** @type {Map<string, Subject>} */
  const subjects = new Map();
  simulations.forEach(({ total, threads, objects }, series) => {
    for (const tally of [total, ...threads, ...objects]) {
      const { name, kind } = tally;
      const key = `${kind} ${name}`;
      const subject = subjects.get(key)
        ?? { name, kind, tallies: simulations.map(() => undefined) };
      subject.tallies[series] = tally;
      subjects.set(key, subject);
    }
  });
  return [...subjects.values()];
}

/** @param {Subject} subject */
function subjectTitle({ name, kind }) {
  return kind === "thread" || kind === "program" || kind === name ? name : `${name} (${kind})`;
}

/** @param {Subject[]} subjects @param {Simulation[]} simulations */
function comparisonTable(subjects, simulations) {
  const measures = measuresFor(simulations);
  const rowsOf = (/** @type {Subject} */ subject) => simulations.map((simulation, series) => {
    const tally = subject.tallies[series];
    return html("tr", "",
      series === 0
        && html("th", { scope: "rowgroup", rowspan: simulations.length }, subjectTitle(subject)),
      html("th", { scope: "row", class: "series" }, seriesKey(series), ` ${simulation.label}`),
      measures.map((measure) => html("td", "", tally ? measure.of(tally, simulation) : "–")));
  });
  return html("div", "panel wide", html("table", "comparison",
    html("thead", "", html("tr", "", html("td", { class: "corner", colspan: 2 }),
      measures.map(({ name }) => html("th", { scope: "col" }, name)))),
    subjects.map((subject) => html("tbody", "", rowsOf(subject)))));
}

/** @param {Subject[]} threads @param {Simulation[]} simulations */
function barPanels(threads, simulations) {
  const shown = threads.slice(0, MOST_PLOTTED_THREADS);
  const part = shown.length < threads.length ? ` (first ${shown.length} threads)` : "";
  /** @type {[string, (tally: Tally, simulation: Simulation) => number][]} */
  const charts = [
    ["Throughput", (t) => t.throughput],
    ["Overtakes", (t, s) => perThousandSteps(t.overtakes, s)],
    ["Futile wakeups", (t, s) => perThousandSteps(t.futile_wakeups, s)],
  ];
  return shown.length === 0 ? [] : charts.map(([title, valueOf]) =>
    panel(`${title} per 1,000 steps${part}`, barPlot(title, shown.map(({ name, tallies }) => ({
      name,
      values: tallies.map((tally, series) => (tally ? valueOf(tally, simulations[series]) : null)),
    })))));
}

/**
 * @param {Subject[]} subjects
 * @param {"wait_steps" | "wait_nanoseconds"} which
 */
function histogramPanels(subjects, which) {
  const isTime = which === "wait_nanoseconds";
  const labelOf = (/** @type {number} */ start) =>
    (start === 0 ? "0" : isTime ? duration(start) : start === 1 ? "1" : `${start}+`);
  return subjects.filter(({ tallies }) => tallies.some((tally) => tally?.[which].longest))
    .slice(0, MOST_HISTOGRAMS)
    .map((subject) => {
      const title = `Waits: ${subjectTitle(subject)}`;
      return panel(title, histogramPlot(title, subject.tallies.map((t) => t?.[which]), labelOf),
        html("p", "axis-title", `% of waits, by length in ${isTime ? "virtual time" : "steps"}`));
    });
}

/** @param {Simulation} simulation */
function runsPanel({ label, runs, endings, steps, seed, settings }) {
  const ends = Object.entries(endings).map(([how, count]) => `${figure(count)} ${how}`);
  return pairsPanel(label, [
    ["runs", `${figure(runs)} (${ends.join(", ")})`], ["steps", figure(steps)], ["seed", seed],
    ...settingPairs(settings).filter(([name]) => name !== "seed"),
    ...Object.entries(settings.parameters),
  ]);
}

/** @param {SimulateData} data */
function showSimulations({ report: { simulations } }) {
  const subjects = subjectsOf(simulations);
  const ofKind = (/** @type {string} */ kind) => subjects.filter((s) => s.kind === kind);
  // A wait that the author marked with `eventually` is the one that they care about.
  const leading = [...ofKind("program"), ...ofKind("eventually")];
  const others = subjects.filter((subject) => !leading.includes(subject));
  const threads = ofKind("thread")
    .filter(({ name, tallies }) => name !== "main" || tallies.some((tally) => tally?.throughput));
  const plotted = [...leading, ...others].filter((s) => s.kind !== "thread" || threads.includes(s));
  document.body.append(html("main", "sheet simulation",
    pageHeader(html("span", "badge", "simulate"),
      simulations.map(({ label }) => label).join(" against "),
      ["seeded random runs, which are no proof"]),
    simulations.filter(({ verdict }) => verdict !== "no-bug-found")
      .map(({ verdict, label, message }) =>
        html("p", "", verdictBadge(verdict), ` ${label}: ${message}`)),
    comparisonTable(leading, simulations),
    html("div", "plots", barPanels(threads, simulations), histogramPanels(plotted, "wait_steps"),
      histogramPanels(plotted, "wait_nanoseconds")),
    others.length > 0 && comparisonTable(others, simulations),
    html("p", "muted", "Throughput, overtakes and switches are per 1,000 steps. A wait is counted "
      + "in other threads' steps. An overtake is somebody who came to a lock later leaving it "
      + "first. A wakeup is futile if the thread goes straight back to sleep."),
    html("div", "facts", simulations.map(runsPanel))));
}
