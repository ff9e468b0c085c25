// The choice among several findings. Each is a page of its own, whose number is in the address.

/* exported showFindings */

/** @param {CheckData} data @param {Finding[]} findings */
function showFindings(data, findings) {
  const asked = Number(new URLSearchParams(location.search).get("finding") ?? data.first_shown);
  const shown = findings[asked - 1];
  showCheck(shown?.page ?? data);
  const options = findings.map(({ status, page: { report } }, index) => {
    const line = report.location;
    const place = line ? ` at ${baseName(line.file)}:${line.line}` : "";
    return html("option", { value: index + 1 },
      `${index + 1} of ${findings.length}: ${report.verdict}${place} (${status})`);
  });
  const summary = !data.first_shown && html("option", { value: 0 }, "Summary");
  const choice = html("select", { class: "findings", "aria-label": "Finding" }, summary, options);
  choice.value = String(shown ? asked : data.first_shown);
  choice.addEventListener("change", () => {
    const query = new URLSearchParams(location.search);
    query.set("finding", choice.value);
    location.assign(`?${query}`);
  });
  // The arrow keys belong to the list while it has the focus, and not to the story.
  choice.addEventListener("keydown", (event) => event.stopPropagation());
  document.querySelector("header .headline")?.after(choice);
  if (!shown || shown.tests.length === 0) return;
  const others = shown.tests.length > 1 ? ` and ${shown.tests.length - 1} more` : "";
  document.querySelector("header p")?.append(
    html("span", { title: shown.tests.join("\n") }, ` · met by ${shown.tests[0]}${others}`));
}
