#!/usr/bin/env bash
# Builds the addon with AddressSanitizer and UBSan, and runs the addon's tests on it. Needs GCC.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

export CRYPTOGCN_ADDON=$scratch/cryptogcn.node
CXXFLAGS='-fsanitize=address,undefined -fno-sanitize-recover=all -g1 -O1' node native/install.mjs --out "$CRYPTOGCN_ADDON"
grep -q __asan_report "$CRYPTOGCN_ADDON"
grep -q __ubsan_handle "$CRYPTOGCN_ADDON"

# Node keeps memory until it exits, which the leak check would report. V8 handles WebAssembly's faults itself.
export ASAN_OPTIONS=detect_leaks=0:allow_user_segv_handler=1:alloc_dealloc_mismatch=0
LD_PRELOAD="$(g++ -print-file-name=libasan.so) $(g++ -print-file-name=libstdc++.so)" \
  node node_modules/vitest/vitest.mjs run native/ckks native/pose he/engines/native he/engines/wire.test he/evaluator train/step
