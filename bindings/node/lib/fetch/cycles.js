// Tells whether loaders wait for each other in a circle.
//
// A caller's asynchronous context says which load it came from, but not that the load waits for it:
// a callback pool runs one request's code in the context of another. V8's asynchronous stack trace
// follows the promises that await a caller, so a loader's frame in it is proof. The trace ends at a
// plain callback, so the lack of that frame proves nothing.
'use strict';

const LOAD_PREFIX = 'pannier.load#';

/** @param {number} number */
const nameOfLoad = (number) => LOAD_PREFIX + number;

/**
 * Awaits `loader` in a frame with this name.
 * @param {string} name
 * @param {() => unknown} loader
 */
function callAs(name, loader) {
  const frame = async () => await loader();
  return Object.defineProperty(frame, 'name', { value: name })();
}

/**
 * The name of the load that awaits the running async function, which must just have been resumed.
 * @returns {string | undefined}
 */
function awaitingLoad() {
  const { stackTraceLimit, prepareStackTrace } = Error;
  /** @type {(error: Error, frames: NodeJS.CallSite[]) => unknown} */
  const findLoad = (_, frames) =>
    frames.map((frame) => frame.getFunctionName()).find((name) => name?.startsWith(LOAD_PREFIX));
  // Reflect.set does not throw where Error is frozen.
  Reflect.set(Error, 'stackTraceLimit', 200);
  Reflect.set(Error, 'prepareStackTrace', findLoad);
  try {
    const { stack } = new Error();
    return stack?.startsWith(LOAD_PREFIX) ? stack : undefined;
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  }
}

/**
 * The load `from` waits for the load `to`.
 * @typedef {{from: string, to: string}} Edge
 */

/**
 * Drops each edge whose `head` is no other's `tail`, until none is left to drop.
 * @template {Edge} E
 * @param {E[]} edges
 * @param {keyof Edge} tail
 * @param {keyof Edge} head
 */
function trim(edges, tail, head) {
  /** @type {Map<string, {arriving: E[], leaving: number}>} */
  const nodes = new Map();
  const nodeAt = (/** @type {string} */ name) => {
    const node = nodes.get(name) ?? { arriving: [], leaving: 0 };
    nodes.set(name, node);
    return node;
  };
  for (const edge of edges) {
    ++nodeAt(edge[tail]).leaving;
    nodeAt(edge[head]).arriving.push(edge);
  }
  const deadEnds = [...nodes.values()].filter(({ leaving }) => leaving === 0);
  for (const { arriving } of deadEnds) {
    for (const edge of arriving) {
      const node = nodeAt(edge[tail]);
      if (--node.leaving === 0) deadEnds.push(node);
    }
  }
  return edges.filter((edge) => nodeAt(edge[head]).leaving > 0);
}

/**
 * The edges that lie on a cycle, or between two. It takes linear time.
 * @template {Edge} E
 * @param {E[]} edges
 */
function onCycles(edges) {
  return trim(trim(edges, 'from', 'to'), 'to', 'from');
}

module.exports = { awaitingLoad, callAs, nameOfLoad, onCycles };
