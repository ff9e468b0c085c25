// The top of every page: the verdict, the headline and the switches for text size and theme.
/* exported pageHeader, verdictBadge, verdictTone */

/** @param {string} verdict */
function verdictTone(verdict) {
  if (verdict === "ok") return "good";
  return ["no-bug-found", "incomplete", "error"].includes(verdict) ? "unsure" : "bad";
}

/** @param {string} verdict */
function verdictBadge(verdict) {
  const tone = verdictTone(verdict);
  const sign = { good: "✓", bad: "✕", unsure: verdict === "error" ? "!" : "?" }[tone];
  return html("span", `badge ${tone}`, html("span", { "aria-hidden": "true" }, `${sign} `),
    html("span", "verdict", verdict));
}

function themeSwitch() {
  const root = document.documentElement;
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
  const control = button({ "aria-label": "Dark theme", title: "Light or dark (T)" }, flip, "◐");
  /** @param {boolean} isDark */
  function apply(isDark) {
    root.dataset.theme = isDark ? "dark" : "light";
    control.setAttribute("aria-pressed", String(isDark));
  }
  function flip() {
    apply(root.dataset.theme !== "dark");
  }
  apply(systemIsDark.matches);
  systemIsDark.addEventListener("change", () => apply(systemIsDark.matches));
  onKeys({ t: flip });
  return control;
}

/**
 * @param {HTMLElement} badge
 * @param {string} headline
 * @param {string[]} subject What was checked, in a few words each.
 */
function pageHeader(badge, headline, subject) {
  const about = subject.filter(Boolean).join(" · ");
  document.title = about ? `${about} · rouse` : "rouse";
  return html("header", "", badge,
    html("div", "headline",
      html("h1", { class: headline.length > 85 && "long", title: headline }, headline),
      html("p", "muted", about)),
    presentingSwitch(), themeSwitch());
}
