name: build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  platforms:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: macos-15, target: aarch64-apple-darwin }
          - { os: windows-2025, target: x86_64-pc-windows-msvc }
          - { os: windows-11-arm, target: aarch64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    env:
      TARGET: ${{ matrix.target }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - uses: dtolnay/rust-toolchain@stable
      - run: cargo test --workspace --locked
      - if: runner.os == 'Windows'
        run: cargo test --workspace --locked --test windows
      - if: runner.os != 'Linux'
        run: |
          pip install maturin
          maturin build --release --target "$TARGET" --out dist
          cargo build --release --locked --target "$TARGET"
      # Linked against the runner's own glibc, neither would start on Debian 12, Ubuntu 22.04 or RHEL.
      - if: runner.os == 'Linux'
        run: |
          pip install maturin cargo-zigbuild==0.24.1 ziglang==0.15.2
          maturin build --release --target "$TARGET" --out dist --zig --compatibility manylinux_2_28
          cargo zigbuild --release --locked --target "$TARGET.2.28"
      - name: Run the binary, and pack it
        run: |
          binary="swarmfront${{ runner.os == 'Windows' && '.exe' || '' }}"
          "target/$TARGET/release/$binary" local-swarm configs/welded-beam.toml --peers 2
          tar -czf "dist/swarmfront-$TARGET.tar.gz" -C "target/$TARGET/release" "$binary"
      # The others need packages that have no wheels for some of these systems. `checks` runs all.
      - name: Test the wheel
        run: |
          pip install dist/*.whl pytest pandas matplotlib
          python -m pytest tests/python/test_{bad_input,folders,optimize,optimizer,processes}.py
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  oldest-python:
    needs: platforms
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.9"
      - uses: actions/download-artifact@v4
        with:
          name: x86_64-unknown-linux-gnu
          path: dist
      - run: |
          pip install dist/*.whl pytest pandas matplotlib
          python -m pytest tests/python/test_{bad_input,folders,optimize,optimizer,processes}.py

  release:
    if: startsWith(github.ref, 'refs/tags/')
    needs: [checks, platforms, oldest-python]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --generate-notes ./*.whl ./*.tar.gz
        env:
          GH_TOKEN: ${{ github.token }}
