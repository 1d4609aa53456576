name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: .ci/run

  # The tests alone, with no need of make. The linters and the site do not depend on the system.
  other-systems:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: python -m pip install "pip>=25.1"
      - run: python -m pip install --no-compile ".[dask]" --group test --group site
      - run: python -m pytest -q -n auto --maxprocesses 4

  dependencies:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: python -m pip install uv
      - name: The lowest versions work
        run: make floors
      - name: Each version that an Intel Mac would pick has a wheel
        run: |
          for python in 3.11 3.13; do
            mac="--python-platform x86_64-apple-darwin --python-version $python"
            uv pip compile -q $mac pyproject.toml --extra dask > "$RUNNER_TEMP/picked.txt"
            uv pip compile -q $mac --only-binary :all: "$RUNNER_TEMP/picked.txt"
          done
