name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    env:
      PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu # The CPU build of torch.
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt

      # Most of the public data may not be redistributed, so a secret holds the address of a
      # private archive of it. A pull request from a fork gets no secrets.
      - name: Fetch the public data
        env:
          DATA_URL: ${{ secrets.RATIOGYM_DATA_URL }}
        run: |
          if [ -n "$DATA_URL" ]; then
            mkdir "$RUNNER_TEMP/data"
            curl --fail --silent --show-error --location "$DATA_URL" | tar -xz -C "$RUNNER_TEMP/data"
            echo "RATIOGYM_DATA=$RUNNER_TEMP/data" >> "$GITHUB_ENV"
          else
            echo "::warning::There is no RATIOGYM_DATA_URL, so the tests on public data are skipped."
          fi
        shell: bash

      - run: .ci/run ${{ !env.RATIOGYM_DATA && '--without-data' || '' }}
