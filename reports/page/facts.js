// Panels of plain facts: settings, statistics, outcomes and gaps.
/* exported panel, pairsPanel, settingsPanels, gapsPanel, reportFacts, keysPanel */

/** @param {string} title @param {(Child | Child[])[]} content */
function panel(title, ...content) {
  return html("section", { class: "panel fact", "aria-label": title },
    html("h2", "", title), ...content);
}

/** Nothing if there are no pairs.
 * @param {string} title @param {[string, string | number][]} pairs */
function pairsPanel(title, pairs) {
  return pairs.length > 0 && panel(title, html("dl", "",
    pairs.flatMap(([name, value]) => [html("dt", "", name), html("dd", "", String(value))])));
}

/** @param {Settings} settings @param {string[]} except Options that are shown elsewhere. */
function settingsPanels(settings, except = []) {
  return [
    pairsPanel("Settings", settingPairs(settings).filter(([name]) => !except.includes(name))),
    pairsPanel("Parameters", Object.entries(settings.parameters)),
  ];
}

/** @param {string[]} gaps */
function gapsPanel(gaps) {
  return gaps.length > 0 && html("section", "panel gaps", html("h2", "", "! Not covered"),
    html("ul", "", gaps.map((gap) => html("li", "", gap))));
}

/** @param {[string, string][]} keys */
function keysPanel(keys) {
  return pairsPanel("Keys", [...keys, ["L", "large text, to present"], ["T", "light or dark"]]);
}

/** @param {CheckReport} report */
function reportFacts({ settings, strategy, stats, outcomes, verdict }) {
  /** @type {[string, number][]} */
  const amounts = [
    ["states", stats.states], ["transitions", stats.transitions], ["runs", stats.executions],
    ["depth", stats.depth],
  ];
  /** @type {[string, string][]} */
  const searched = amounts.filter(([, n]) => n > 0).map(([name, n]) => [name, figure(n)]);
  const isComplete = verdict === "ok" || verdict === "unreached";
  const outcomesTitle = counted(outcomes.length, "outcome") + (isComplete ? "" : " so far");
  return [
    strategy && pairsPanel("Search",
      [["strategy", strategy], ...searched, ["time", `${figure(stats.seconds, 2)} s`]]),
    ...settingsPanels(settings),
    outcomes.length > 0 && panel(outcomesTitle,
      html("ul", { class: "outcomes", tabindex: 0 },
        outcomes.map((outcome) => html("li", "", html("code", "", outcome))))),
  ];
}
