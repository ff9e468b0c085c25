# A GitHub Classroom workflow, as .github/workflows/classroom.yml of an assignment's template. That
# has rouse as a submodule in third_party/rouse, and the observer beside the student's code.
name: Autograding Tests
on: [push, repository_dispatch]

permissions:
  actions: read
  checks: write
  contents: read

jobs:
  run-autograding-tests:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          submodules: true
      - name: Build
        run: third_party/rouse/scripts/rouse build -- make
      - name: One way at a time
        id: rules
        uses: classroom-resources/autograding-command-grader@v1
        with:
          test-name: One way at a time
          command: third_party/rouse/scripts/rouse test ./bridge --arg 4 --observer rules.c
          timeout: 5
          max-score: 6
      - name: Report
        uses: classroom-resources/autograding-grading-reporter@v1
        env:
          RULES_RESULTS: ${{ steps.rules.outputs.result }}
        with:
          runners: rules
