#!/usr/bin/env bash
# Runs training on the real @tensorflow/tfjs-node, in a copy of the checkout. That package's install downloads
# libtensorflow from outside the registries, so its binding is compiled here against the C library in PyPI's
# tensorflow-cpu wheel. Needs Linux on x86-64, pip, unzip and 1.5 GB. A folder given as argument is kept for the next run.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
TENSORFLOW=2.15.1
if (($#)); then work=$(realpath -m "$1"); else work=$(mktemp -d) && trap 'rm -rf "$work"' EXIT; fi

mkdir -p "$work/copy"
tar -C "$checkout" --exclude=./.git --exclude=./node_modules --exclude=./runs -cf - . | tar -C "$work/copy" -xf -
cd "$work/copy"

if [[ ! -d $work/tensorflow ]]; then
  python3 -m pip download --quiet --no-deps --only-binary :all: --python-version 3.11 --dest "$work" "tensorflow-cpu==$TENSORFLOW"
  unzip -q "$work"/tensorflow_cpu-*.whl 'tensorflow/libtensorflow_*' 'tensorflow/include/tensorflow/c/*' \
    'tensorflow/include/tensorflow/core/platform/*' 'tensorflow/include/tsl/*' -d "$work"
fi

package=node_modules/@tensorflow/tfjs-node
binding=$package/lib/napi-v8/tfjs_binding.node
if [[ ! -f $binding ]]; then
  npm install --save-dev --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel error @tensorflow/tfjs-node@4.22.0
  mkdir -p "$(dirname "$binding")"
  ${CXX:-c++} -std=c++17 -O2 -w -shared -fPIC -DNAPI_VERSION=8 -DNODE_GYP_MODULE_NAME=tfjs_binding \
    -Inode_modules/node-api-headers/include -I"$work/tensorflow/include" "$package"/binding/*.cc \
    -L"$work/tensorflow" -l:libtensorflow_cc.so.2 -l:libtensorflow_framework.so.2 -Wl,-rpath,"$work/tensorflow" -o "$binding"
fi

export TF_CPP_MIN_LOG_LEVEL=2
node -e 'console.log("TensorFlow", require("@tensorflow/tfjs-node").backend().binding.TF_Version)'
npm run --silent install
npm run --silent build
node node_modules/vitest/vitest.mjs run train/backend-tensorflow
node scripts/time-backends.mjs
