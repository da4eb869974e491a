#!/bin/sh
# Compares every build of the bundle engine's kernels, on x86-64 and on ARM, with the plain C one.
# Needs an x86-64 Linux with Debian's gcc, clang, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
set -eu
cd "$(dirname "$0")/.."
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT

build() {
    "$@" -O3 -fwrapv -fno-math-errno -Wall -Werror -Wno-unused-function -static \
        -Isrc/riskfair -Isrc/riskfair/engines/bundles scripts/check_lanes.c -lm -o "$out/check"
}

build gcc -DRF_PLAIN_LANES
RISKFAIR_SIMD=portable "$out/check" > "$out/expected"

for compiler in gcc clang; do
    build $compiler
    for path in portable avx2 widest; do
        printf '%s, %s: ' $compiler $path
        RISKFAIR_SIMD=$path "$out/check" "$out/expected"
    done
done
for compiler in aarch64-linux-gnu-gcc "clang --target=aarch64-linux-gnu"; do
    build $compiler
    printf '%s: ' "$compiler"
    qemu-aarch64 "$out/check" "$out/expected"
done
