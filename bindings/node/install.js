// Builds pannier.node from the package's own sources, with the headers of the running Node. It
// downloads nothing. CMake's own variables apply, and CMAKE_ARGS adds arguments for it.
'use strict';

const { spawnSync } = require('node:child_process');
const { renameSync, rmSync } = require('node:fs');
const { availableParallelism, totalmem } = require('node:os');
const { join, resolve, sep } = require('node:path');

const { env } = process;
const root = resolve(__dirname, '..', '..');
// As deep as build/, so that ccache takes the library's objects in both for the same.
const build = join(root, 'build-node');
const isDependency = root.split(sep).includes('node_modules');

const MEMORY_FOR_A_COMPILER = 512 << 20;

/**
 * @param {string} message
 * @returns {never}
 */
function fail(message) {
  console.error(message);
  process.exit(1);
}

/** @param {string} program */
function exists(program) {
  return spawnSync(program, ['--version'], { stdio: 'ignore' }).error === undefined;
}

/** CMake names any library that is missing, but it cannot start without these. */
function requireTools() {
  const tools = [
    { what: 'CMake', debian: 'cmake', found: exists('cmake') },
    { what: 'a C++20 compiler', debian: 'g++', found: env.CXX || ['c++', 'clang++'].some(exists) },
    { what: 'Ninja or Make', debian: 'ninja-build', found: ['ninja', 'make'].some(exists) },
  ];
  const missing = tools.filter(({ found }) => !found);
  if (missing.length === 0) return;
  const needs = missing.map(({ what }) => what).join(', ');
  const packages = missing.map(({ debian }) => debian).join(' ');
  fail(`Pannier needs ${needs}. On Debian or Ubuntu, install ${packages}.`);
}

/** @param {string[]} args */
function cmake(...args) {
  if (spawnSync('cmake', args, { stdio: 'inherit' }).status !== 0) {
    fail("Pannier's addon was not built. The cause is above.");
  }
}

/** A container may see many more processors than it has memory for. */
function jobs() {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const most = Math.max(1, Math.floor(memory / MEMORY_FOR_A_COMPILER));
  return env.CMAKE_BUILD_PARALLEL_LEVEL || String(Math.min(availableParallelism(), most));
}

function install() {
  requireTools();
  const prefixes = [env.npm_config_nodedir, resolve(process.execPath, '..', '..')];
  const options = [
    ...(!env.CMAKE_GENERATOR && exists('ninja') ? ['-G', 'Ninja'] : []),
    '--log-level=WARNING',
    '-DCMAKE_BUILD_TYPE=Release',
    '-DPANNIER_BUILD_PROGRAM=OFF',
    '-DPANNIER_INSTALL=OFF',
    '-DPANNIER_NODE=ON',
    `-DPANNIER_NODE_PREFIX=${prefixes.filter(Boolean).join(';')}`,
    ...(env.CMAKE_ARGS?.split(/\s+/).filter(Boolean) ?? []),
  ];
  // Only a checkout keeps its objects for the next build.
  if (isDependency) process.on('exit', () => rmSync(build, { recursive: true, force: true }));
  cmake('-S', root, '-B', build, ...options);
  cmake('--build', build, '--parallel', jobs(), '--target', 'pannier_node');
  // Not a copy, which would write into an addon that a process has loaded.
  renameSync(join(build, 'pannier.node'), join(__dirname, 'pannier.node'));
}

// For a git URL, npm runs this in a clone that it then packs, and again in the package. The first
// addon would be thrown away.
if (isDependency || !env._PACOTE_NO_PREPARE_) install();
