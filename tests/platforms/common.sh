# Shared by the checks of other systems, which run as root on Debian 12 on x86-64.
#
# They need no rustup targets: Debian's own Rust comes with the source of std, and builds that too.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
cross="$PWD/target/cross"
native="$PWD/target/debug/swarmfront"
scratch="$(mktemp -d)"
started=()
trap 'kill "${started[@]}" 2>/dev/null || true; rm -rf "$scratch"' EXIT

need_packages() {
    dpkg -s rustc-web cargo-web rust-web-src "$@" >/dev/null 2>&1 && return
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends rustc-web cargo-web rust-web-src "$@"
}

# Runs a command in which `cargo` is Debian's.
with_debians_rust() {
    env CARGO=/usr/bin/cargo RUSTC=/usr/bin/rustc RUSTDOC=/usr/bin/rustdoc RUSTC_BOOTSTRAP=1 \
        CARGO_TARGET_DIR="$cross/target" "$@"
}

# A cargo command for the system in $target.
cargo_there() {
    local verb="$1"
    shift
    with_debians_rust /usr/bin/cargo "$verb" --locked -Zbuild-std --target "$target" "$@"
}

# Waits until a process's log has a text, and prints the rest of that line.
wait_for() {
    local log="$1" text="$2"
    for _ in $(seq 1200); do
        grep -F -m 1 -- "$text" "$log" | sed "s/.*$text *//" && return
        sleep 0.1
    done
    cat "$log" >&2
    return 1
}

# Takes the command for the other system. Alone, and as the only peer of a run here, it must write
# the front that this system writes. $1 is a study, and $2 a strategy.
expect_same_front() {
    local study=("$1" --seed 1 --set "strategy.name=$2" --overwrite --out) address
    shift 2
    "$native" token >"$scratch/token"
    "$native" run "${study[@]}" "$scratch/here" >/dev/null 2>&1
    "$@" run "${study[@]}" "$scratch/there" >/dev/null
    : >"$scratch/log"
    timeout 600 "$native" run "${study[@]}" "$scratch/mixed" --slots 0 --listen 127.0.0.1:0 \
        --token-file "$scratch/token" >/dev/null 2>"$scratch/log" &
    started=("$!")
    address="$(wait_for "$scratch/log" --join)"
    "$@" peer --join "$address" --token-file "$scratch/token" --allow-exec --cache "$scratch/cache" &
    started+=("$!")
    wait "${started[0]}"
    kill "${started[1]}"
    wait "${started[1]}" || true
    started=()
    cmp "$scratch/here/front.csv" "$scratch/there/front.csv"
    cmp "$scratch/here/front.csv" "$scratch/mixed/front.csv"
    echo "the same front, alone and as a peer: ${study[0]}, ${study[4]}"
}
