#!/usr/bin/env bash
# Builds for Linux on 64-bit ARM, and runs the tests of vector code under qemu.
source "$(dirname "$0")/common.sh"
target=aarch64-unknown-linux-gnu
emulator=(qemu-aarch64 -L /usr/aarch64-linux-gnu)
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="${emulator[*]}"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc

need_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
# The command tests that start other processes cannot run, since the kernel knows nothing of qemu.
crates=(-p swarmfront-cli -p swarmfront-pareto -p swarmfront-strategy)
cargo_there test "${crates[@]}" --test properties --test arithmetic
cargo_there test "${crates[@]}" --lib --test commands -- vectors sort::
cargo build --quiet --workspace
for strategy in auto islands dccea mopsod; do
    expect_same_front configs/welded-beam.toml "$strategy" "${emulator[@]}" "$cross/target/$target/debug/swarmfront"
done
