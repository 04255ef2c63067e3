// The caches that are compared, each opened with a limit in bytes.
import { createRequire } from 'node:module';
import { Cache } from 'pannier';

/** @type {typeof import('lru-cache')} */
const { LRUCache } = createRequire(new URL('../../bindings/node/tools/', import.meta.url))(
  'lru-cache',
);

/**
 * @typedef {object} Contender
 * @property {(key: string) => any} get
 * @property {(key: string, value: any) => unknown} set
 * @property {(key: string) => Promise<any>} fetch
 * @property {() => number} size
 * @property {() => void} close
 */

/** What lru-cache is told that an object weighs. It is about the length of the JSON. */
const OBJECT_SIZE = 100;

/** @type {(value: any, key: string) => number} */
const sizeCalculation = (value, key) => key.length + (value.length ?? OBJECT_SIZE);

/** @returns {any} */
function missed() {
  throw new Error('a fetch missed');
}

/** @type {Record<string, (limit: number) => Contender>} */
export const contenders = {
  Pannier(limit) {
    const cache = new Cache({ budget: limit });
    return {
      get: (key) => cache.get(key),
      set: (key, value) => cache.trySet(key, value),
      fetch: (key) => cache.fetch(key, missed),
      size: () => cache.size,
      close: () => cache.close(),
    };
  },
  'lru-cache'(limit) {
    /** @type {import('lru-cache').LRUCache<string, any>} */
    const cache = new LRUCache({
      maxSize: limit,
      sizeCalculation,
      fetchMethod: missed,
    });
    return {
      get: (key) => cache.get(key),
      set: (key, value) => cache.set(key, value),
      fetch: (key) => cache.fetch(key),
      size: () => cache.size,
      close() {},
    };
  },
};

/**
 * A flat string, as one that came from a socket would be.
 * @param {number} number
 * @param {number} length
 */
export function textFor(number, length) {
  return Buffer.from(String(number).padStart(length, '0')).toString();
}

/** @param {number} number */
export const keyFor = (number) => textFor(number, 16);

/** @type {Record<string, (number: number) => unknown>} */
export const values = {
  '100 B string': (number) => textFor(number, 100),
  '100 B Buffer': (number) => Buffer.from(textFor(number, 100)),
  '100 B object': (id) => ({ id, name: textFor(id, 16), email: textFor(id, 32), active: true }),
  '4 KiB Buffer': (number) => Buffer.alloc(4096, number),
};
