import { readFileSync, readdirSync } from "node:fs";

import js from "@eslint/js";
import globals from "globals";

// The page's files are joined into one script. Each may use what another lists as exported.
const pageFolder = new URL("reports/page/", import.meta.url);
const pageExports = readdirSync(pageFolder)
  .filter((name) => name.endsWith(".js"))
  .map((name) => readFileSync(new URL(name, pageFolder), "utf8"))
  .flatMap((source) => /\/\* exported (.*) \*\//.exec(source)?.[1].split(", ") ?? []);

export default [
  js.configs.recommended,
  { rules: { "max-len": ["error", 100], eqeqeq: "error", "prefer-const": "error" } },
  {
    files: ["reports/page/*.js"],
    languageOptions: {
      ecmaVersion: 2022,
      sourceType: "script",
      globals: {
        ...globals.browser,
        ...Object.fromEntries(pageExports.map((name) => [name, "readonly"])),
      },
    },
    rules: {
      "no-redeclare": ["error", { builtinGlobals: false }],
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"]
          .map((property) => ({ property, message: "Names and source must stay text." })),
      ],
    },
  },
  { files: ["**/*.mjs"], languageOptions: { globals: globals.node } },
  // Some of a test's functions run in the page.
  { files: ["tests/browser/*.mjs"], languageOptions: { globals: globals.browser } },
];
