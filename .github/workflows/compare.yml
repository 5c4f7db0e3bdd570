name: Compare with the base

on: pull_request

permissions:
  contents: read

jobs:
  compare:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 2 # HEAD is the pull request merged into its base, HEAD^1
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install the harness
        run: pip install .
      - name: Time both revisions alternately
        run: arrowbench compare --revisions HEAD^1 HEAD
      - name: Show the result
        if: ${{ !cancelled() && hashFiles('figures/compare/comparison.md') != '' }}
        run: cat figures/compare/comparison.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: comparison
          path: |
            figures/compare
            figures/revisions_ci
            results/revisions_ci
