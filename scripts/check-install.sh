#!/usr/bin/env bash
# Installs the package outside the checkout as users do, from `npm pack` and from a git URL, with install scripts
# blocked and allowed, and sees that each ends on the native engine. The git URL takes HEAD. Arguments replace the
# command that installs with scripts blocked, as in: check-install.sh pnpm add --ignore-scripts
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CRYPTOGCN_CACHE=$scratch/cache
unset CRYPTOGCN_REQUIRE_NATIVE

# The addon is compiled four times.
if command -v ccache > /dev/null; then export CXX=${CXX:-ccache c++} CCACHE_BASEDIR=$scratch; fi

usual=(npm install --prefer-offline --no-audit --no-fund --loglevel error --engine-strict)
blocked=("${usual[@]}" --ignore-scripts)
if (($#)); then blocked=("$@"); fi

install_into() {
  mkdir "$scratch/$1"
  cd "$scratch/$1"
  echo '{ "name": "user", "private": true, "type": "module" }' > package.json
  "${@:2}"
}

# Classifies a clip of a reference model encrypted, on the native engine.
expect_native() {
  local reference=$checkout/model/fixtures/pruned-odd
  {
    node_modules/.bin/cryptogcn import "$reference/weights.pt" --architecture "$reference/architecture.json" \
      --out model.safetensors --force > /dev/null &&
      node_modules/.bin/cryptogcn predict --model model.safetensors --data "$reference/input.npy" --limit 1 \
        --encrypted --json > result.json
  } 2> notes.txt || { cat notes.txt; exit 1; }
  node -e '
    const { engine, predictions } = JSON.parse(fs.readFileSync("result.json"));
    assert.equal(engine, "native", fs.readFileSync("notes.txt", "utf8"));
    const [expected] = require(process.argv[1]).logits;
    assert(expected.every((logit, at) => Math.abs(logit - predictions[0].logits[at]) < 0.02));
  ' "$reference/expected.json"
}

expect_library() {
  cat > program.ts <<'PROGRAM'
import { loadModel, type Model, plan } from 'cryptogcn';
import * as client from 'cryptogcn/client';

const model: Model = await loadModel('model.safetensors');
const bits: number = plan(model, { security: 192 }).securityBits;
// @ts-expect-error: the types are the real ones.
const wrong: string = plan(model).levels;
if (bits !== 192 || typeof wrong !== 'number') throw new Error('unexpected plan');
if (Object.keys(client).length === 0) throw new Error('the client exports nothing');
PROGRAM
  "$checkout/node_modules/.bin/tsc" --strict --module nodenext --target es2023 --skipLibCheck program.ts
  node program.js
}

# From a copy with nothing built, as packing builds anew what the tests may be running meanwhile.
mkdir "$scratch/source"
cd "$checkout"
git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -cf - -T - | tar -C "$scratch/source" -xf -
cd "$scratch/source"
ln -s "$checkout/node_modules" node_modules
npm pack --loglevel error > /dev/null
tarball=$(echo "$PWD"/*.tgz)

install_into packed "${blocked[@]}" "$tarball"
CXX=no-compiler expect_native
expect_library
node_modules/.bin/cryptogcn demo --out demo --json > demo.json
node -e '
  const { encrypted } = JSON.parse(fs.readFileSync("demo.json")).evaluation;
  assert(encrypted.engine === "native" && encrypted.agreement >= 0.99 && fs.existsSync("demo/report.html"));
'
echo "installed from a tarball with scripts blocked: native with no compiler, in $(du -sm node_modules | cut -f1) MB"

if command -v ffmpeg > /dev/null; then
  ffmpeg -v error -f lavfi -i color=s=64x48:d=0.3 room.mkv
  advice=$(node_modules/.bin/cryptogcn pose room.mkv --out poses 2>&1 | grep -o 'npm install .*' || true)
  test -n "$advice"
  "${blocked[@]}" ${advice#npm install }
  node_modules/.bin/cryptogcn pose room.mkv --out poses > /dev/null
  echo "installed the optional packages as advised: finds poses"
fi

addon=node_modules/cryptogcn/native/build/Release/cryptogcn.node
rm "$addon" && echo 'for another system' > "$addon"
CXX=no-compiler node_modules/.bin/cryptogcn plan --model model.safetensors --json > plan.json 2> notes.txt
grep -q '"engine": "seal"' plan.json
advice=$(grep -o 'node "[^"]*install.mjs"' notes.txt | head -n 1)
eval "$advice"
CXX=no-compiler expect_native
echo "installed with an addon that does not load and no compiler: node-seal, and native after the advised command"

install_into cloned-blocked "${blocked[@]}" "git+file://$checkout"
expect_native
expect_library
echo "installed from a git URL with scripts blocked: native from its first use"

install_into cloned "${usual[@]}" --allow-git=all "git+file://$checkout"
expect_native
echo "installed from a git URL as usual: native"
