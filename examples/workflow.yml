# A GitHub Actions workflow for a project that has rouse as a submodule in third_party/rouse.
name: concurrency
on: [push, pull_request]

permissions:
  contents: read
  security-events: write

jobs:
  rouse:
    runs-on: ubuntu-latest
    container: debian:bookworm
    steps:
      - run: apt-get update && apt-get install -y git
      - uses: actions/checkout@v4
        with:
          submodules: true
      - name: Check
        run: >
          third_party/rouse/scripts/rouse check src/pool.cpp tests/pool_main.cpp --time-limit 5m
          --output rouse.md --output rouse.sarif --output rouse.xml --output rouse.html
          --output rouse.json -- -Iinclude
      - name: Summarise
        if: always()
        run: cat rouse.md >>"$GITHUB_STEP_SUMMARY"
      - uses: github/codeql-action/upload-sarif@v3
        if: always()
        with:
          sarif_file: rouse.sarif
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: counterexample
          path: rouse.*
