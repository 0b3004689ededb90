# NOT YET RUN: this workflow has never been run on GitHub, and simtest has never been tried on a
# real Windows or macOS. Expect to mend something on its first run.
name: tests
on: [push, pull_request, workflow_dispatch]
permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[dev,cluster]"
      - name: The shipped baselines
        run: python -m simtest check "scenarios/*.toml" "scenarios/li_2021/*.toml"
      - name: The tests
        if: ${{ !cancelled() }}
        run: python -m pytest -n 2 --dist loadfile

  lint-and-docs:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make lint docs
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: site
