# Builds the wheel and the binary for each system, with RocksDB, and tries both. It publishes
# nothing: the files are kept as the run's artifacts.
name: Build

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-24.04, container: "quay.io/pypa/manylinux_2_28_x86_64" }
          - { name: linux-aarch64, runner: ubuntu-24.04-arm, container: "quay.io/pypa/manylinux_2_28_aarch64" }
          - { name: macos-x86_64, runner: macos-15-intel }
          - { name: macos-aarch64, runner: macos-15 }
          - { name: windows-x86_64, runner: windows-2022 }
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    # An old C library, so that the files run on most Linux systems.
    container: ${{ matrix.container }}
    defaults:
      run:
        shell: bash
    env:
      MACOSX_DEPLOYMENT_TARGET: "11.0"
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@stable
      - if: matrix.container
        run: |
          dnf install --assumeyes clang-devel
          echo /opt/python/cp310-cp310/bin >>"$GITHUB_PATH"
      - if: ${{ !matrix.container }}
        uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Build
        run: |
          python -m pip install maturin
          python -m maturin build --locked --release --features rocksdb --manifest-path python/Cargo.toml --out dist
          cargo install --locked --features rocksdb --path . --root dist --no-track
      - name: Try both
        run: |
          python -m pip install dist/*.whl
          dist/bin/oxcfpq load --location database --file ontologies/pizza.ttl
          from_binary=$(dist/bin/oxcfpq pairs --location database --grammar ancestors --count)
          python -c "import oxcfpq; assert oxcfpq.Database('database').count('ancestors') == $from_binary > 0"
      - uses: actions/upload-artifact@v4
        with:
          name: oxcfpq-${{ matrix.name }}
          path: dist
