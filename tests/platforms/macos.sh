#!/usr/bin/env bash
# Checks the types for macOS on Apple silicon. Nothing is run. Zig compiles the C of dependencies.
source "$(dirname "$0")/common.sh"

need_packages
if [ ! -x "$cross/zig/bin/cargo-zigbuild" ]; then
    python3 -m venv "$cross/zig"
    "$cross/zig/bin/pip" install -q cargo-zigbuild==0.24.1 ziglang==0.15.2
fi
export CARGO_ZIGBUILD_PYTHON_PATH="$cross/zig/bin/python"
with_debians_rust "$cross/zig/bin/cargo-zigbuild" check --locked -Zbuild-std --target aarch64-apple-darwin \
    -p swarmfront-cli -p swarmfront-python --features swarmfront-python/extension
