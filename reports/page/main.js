/** @type {PageData} */
const pageData = JSON.parse(document.getElementById("rouse-data")?.textContent ?? "");

if (pageData.kind === "check" && pageData.findings) showFindings(pageData, pageData.findings);
else if (pageData.kind === "check") showCheck(pageData);
else if (pageData.kind === "game") new GamePage(pageData).open();
else if (pageData.kind === "matrix") showMatrix(pageData);
else showSimulations(pageData);
