// Compiles the addon with nothing but a C++17 compiler. Node-API's headers come from a package, and its binary
// interface is stable, so one build serves every Node version. CXX, CXXFLAGS and LDFLAGS mean what they do to make.
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const folder = dirname(fileURLToPath(import.meta.url));
const words = (text = '') => text.split(/\s+/).filter(Boolean);

const FLAGS = words(`-std=gnu++17 -O3 -fPIC -pthread -fvisibility=hidden -fno-math-errno -fno-rtti -Wno-psabi -I.
  -DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS -DNODE_ADDON_API_CPP_EXCEPTIONS_ALL`);

/** Files in a kernels/ folder are compiled once more for each of these; see common/isa.h. */
const X86_SETS = {
  avx2: words('-mavx2 -mfma'),
  avx512: words('-mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma -mprefer-vector-width=512'),
};

const MAC = process.platform === 'darwin';
const TARGET_FLAGS = MAC ? ['-arch', process.arch === 'x64' ? 'x86_64' : 'arm64', '-mmacosx-version-min=11.0'] : [];
const LINK_FLAGS = MAC ? words('-bundle -undefined dynamic_lookup') : words('-shared -pthread');

/** Clang defines no macro for some of these, so common/isa.h cannot refuse them all. */
const INEXACT = /^-(Ofast|f(fast|unsafe|associative|reciprocal|finite)-math.*|ffp-model=(fast|aggressive))$/;

/** Each takes a few hundred MB, and a container may show more cores than it has memory for. */
const MOST_JOBS = 4;

/** A cause that a user can act on, with the compiler's output where there is any. */
export class BuildError extends Error {
  constructor(message, output = '') {
    super(message);
    this.output = output;
  }
}

function sources() {
  return readdirSync(folder, { recursive: true })
    .map((name) => name.replaceAll('\\', '/'))
    .filter((name) => /\.(cc|h)$/.test(name) && !name.startsWith('build/'))
    .sort();
}

/** Names what a build is made from: the sources, this recipe and the user's flags. */
export function fingerprint() {
  const hash = createHash('sha256').update(`${words(process.env.CXXFLAGS)} ${words(process.env.LDFLAGS)}`);
  for (const name of ['compile.mjs', ...sources()]) hash.update(name).update(readFileSync(join(folder, name)));
  return hash.digest('hex').slice(0, 16);
}

/** The compiler's command, and the machine that it compiles for. Quick, and throws where no build can succeed. */
export function findCompiler() {
  if (process.platform === 'win32') {
    throw new BuildError('it cannot be built on Windows, as MSVC lacks the vector types that it uses. Use WSL 2');
  }
  const { CXX, CXXFLAGS, LDFLAGS } = process.env;
  for (const [name, value] of Object.entries({ CXX, CXXFLAGS, LDFLAGS })) {
    const flag = words(value).find((word) => INEXACT.test(word));
    if (flag) throw new BuildError(`${flag} would make its exact arithmetic wrong. Take it out of ${name}`);
  }
  for (const command of CXX?.trim() ? [words(CXX)] : [['c++'], ['g++'], ['clang++']]) {
    const [program, ...rest] = [...command, ...TARGET_FLAGS];
    const { status, stdout } = spawnSync(program, [...rest, '-dumpmachine'], { encoding: 'utf8' });
    if (status === 0) return { command: [program, ...rest], machine: stdout.trim() };
  }
  if (CXX?.trim()) throw new BuildError(`CXX is "${CXX}", which does not run as a C++ compiler. Correct or unset it`);
  const advice = MAC ? 'Install one with "xcode-select --install"' : 'Install g++ or clang++';
  throw new BuildError(`there is no C++ compiler on the PATH. ${advice}`);
}

/** Writes the addon to `output`. */
export async function compile({ command, machine }, output) {
  const userFlags = words(process.env.CXXFLAGS);
  const run = (flags) =>
    promisify(execFile)(command[0], [...command.slice(1), ...flags], { cwd: folder, maxBuffer: 2 ** 28 }).catch(
      ({ stderr, message }) => {
        const first = stderr?.split('\n').find((line) => /error|cannot/.test(line)) ?? message.split('\n')[0];
        throw new BuildError(`${command.join(' ')} failed with "${first}". Mend that, or set CXX to another`, stderr);
      },
    );
  const scratch = mkdtempSync(join(tmpdir(), 'cryptogcn-build-'));
  process.once('exit', () => rmSync(scratch, { recursive: true, force: true }));
  const units = compilationUnits(/^(x86_64|amd64)/.test(machine));
  const objects = units.map((_, index) => join(scratch, `${index}.o`));
  const waiting = [...units.entries()];
  const work = async () => {
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      const [index, unit] = next;
      await run([...FLAGS, ...userFlags, ...unit, '-o', objects[index]]).catch((error) => {
        waiting.length = 0;
        throw error;
      });
    }
  };
  await Promise.all(Array.from({ length: Math.min(MOST_JOBS, availableParallelism()) }, work));
  await run([...LINK_FLAGS, ...userFlags, ...objects, ...words(process.env.LDFLAGS), '-o', output]);
}

/** The flags for each object. The portable ones come first, as a linker keeps the first copy of an inline function. */
function compilationUnits(isX86) {
  const packageFolder = (name) => dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
  const headers = [`-I${packageFolder('node-addon-api')}`, `-I${join(packageFolder('node-api-headers'), 'include')}`];
  const files = sources().filter((name) => name.endsWith('.cc'));
  const portable = files.map((name) => [...headers, '-DISA=portable', '-c', name]);
  if (!isX86) return portable;
  const kernels = files.filter((name) => name.includes('/kernels/'));
  return [
    ...portable.map((unit) => ['-DHAS_X86_KERNELS', ...unit]),
    ...Object.entries(X86_SETS).flatMap(([set, flags]) =>
      kernels.map((name) => [...flags, `-DISA=${set}`, '-c', name]),
    ),
  ];
}
