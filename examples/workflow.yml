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
      - name: Build
        run: third_party/rouse/scripts/rouse build -- sh -c 'cmake -S . -B build && cmake --build build'
      - name: Check
        run: >
          third_party/rouse/scripts/rouse test build
          --output rouse.md --output rouse.sarif --output rouse.xml --output rouse.html
          --output rouse.json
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
