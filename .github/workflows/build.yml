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
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: cargo test --workspace --locked
      - if: runner.os != 'Linux'
        run: cargo build --release --locked
      # Linked against the runner's own glibc, it would not start on Debian 12, Ubuntu 22.04 or RHEL.
      - if: runner.os == 'Linux'
        run: |
          python3 -m venv "$RUNNER_TEMP/zig" && . "$RUNNER_TEMP/zig/bin/activate"
          pip install cargo-zigbuild ziglang
          cargo zigbuild --release --locked --target x86_64-unknown-linux-gnu.2.28
          install -D target/x86_64-unknown-linux-gnu/release/swarmfront target/release/swarmfront
      - uses: actions/upload-artifact@v4
        with:
          name: swarmfront-${{ runner.os }}-${{ runner.arch }}
          path: |
            target/release/swarmfront
            target/release/swarmfront.exe

  release:
    if: startsWith(github.ref, 'refs/tags/')
    needs: [checks, platforms]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
      - run: |
          chmod +x */swarmfront
          for build in */; do tar -czf "${build%/}.tar.gz" -C "$build" .; done
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --generate-notes ./*.tar.gz
        env:
          GH_TOKEN: ${{ github.token }}
