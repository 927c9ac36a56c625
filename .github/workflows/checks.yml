name: Checks

on: [push, pull_request]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  everything:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "3.11"}
      - run: .ci/run

  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {os: ubuntu-latest, python: "3.11", versions: --resolution lowest-direct}
          - {os: ubuntu-latest, python: "3.12", versions: -c constraints.txt}
          - {os: ubuntu-latest, python: "3.13", versions: -c constraints.txt}
          - {os: macos-latest, python: "3.13", versions: -c constraints.txt}
          - {os: windows-latest, python: "3.13", versions: -c constraints.txt}
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "${{ matrix.python }}"}
      - if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4
      - run: python packaging/system_libraries.py xvfb connectome-workbench
      - run: pip install uv && uv pip install --system ${{ matrix.versions }} -e '.[test]'
      - run: pytest

  bundles:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "3.12"}
      - if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4
      - run: python packaging/system_libraries.py binutils
      - run: pip install -c constraints.txt -e '.[bundle]'
      - run: pyinstaller --noconfirm packaging/ggmviewer.spec
      - run: dist/ggmviewer/ggmviewer run --sample -o sample-results
      # An archive keeps the links and the executable bits.
      - run: tar -czf ggmviewer-${{ runner.os }}.tar.gz -C dist ${{ runner.os == 'macOS' && 'ggmviewer.app' || 'ggmviewer' }}
      - uses: actions/upload-artifact@v4
        with:
          name: ggmviewer-${{ runner.os }}
          path: ggmviewer-*.tar.gz
