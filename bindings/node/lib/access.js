// The reads and writes that take more than one step to translate. index.d.ts documents them.
'use strict';

const { isUint8Array } = require('node:util').types;
const addon = require('./addon.js');
const { encodeKey, encodeValue } = require('./encoding.js');
const { Status, errorFor, wrongType } = require('./errors.js');
const { BATCH_OPTIONS, INCREMENT_OPTIONS, SET_OPTIONS, encodeOptions } = require('./options.js');

/** @import { IncrementOptions, Key, SetManyOptions, SetOptions } from './index.js' */

/** The place of `ifValue` in addon.PutFields. */
const IF_VALUE = 4;

/**
 * @param {addon.Handle} cache
 * @param {Key} key
 * @param {unknown} value
 * @param {SetOptions<unknown>} [options]
 */
function put(cache, key, value, options) {
  const fields = options === undefined ? undefined : encodeOptions(options, SET_OPTIONS);
  const name = encodeKey(key);
  const payload = encodeValue(value);
  const status = addon.put(cache, name, payload, fields);
  if (status !== Status.CONFLICT || fields === undefined) return status;
  const again = retryFields(fields);
  return again === undefined ? status : addon.put(cache, name, payload, again);
}

/**
 * For a second try after a conflict, if one could succeed. A get gives the same for JSON that holds
 * a string, as a Date's does, or that holds an integer, as in a snapshot of release 1.0.
 * @param {addon.PutFields} fields
 */
function retryFields(fields) {
  const expected = fields[IF_VALUE];
  if (typeof expected !== 'string' && typeof expected !== 'number') return undefined;
  /** @type {addon.PutFields} */
  const again = [...fields];
  again[IF_VALUE] = [JSON.stringify(expected)];
  return again;
}

/** @param {number | bigint} delta */
function checkDelta(delta) {
  if (typeof delta !== 'bigint' && !Number.isInteger(delta)) {
    throw wrongType('the delta', 'an integer', delta);
  }
  if (
    typeof delta === 'bigint' ? BigInt.asIntN(64, delta) !== delta : !Number.isSafeInteger(delta)
  ) {
    throw new RangeError(`the delta must be a safe integer or a BigInt of 64 bits, not ${delta}`);
  }
}

/**
 * @param {addon.Handle} cache
 * @param {Key} key
 * @param {number | bigint} delta
 * @param {IncrementOptions} [options]
 */
function increment(cache, key, delta, options) {
  checkDelta(delta);
  const fields = options === undefined ? undefined : encodeOptions(options, INCREMENT_OPTIONS);
  return addon.increment(cache, encodeKey(key), delta, fields);
}

/**
 * @param {addon.Handle} cache
 * @param {Key} key
 * @param {Uint8Array} buffer
 */
function getInto(cache, key, buffer) {
  if (!isUint8Array(buffer)) throw wrongType('the buffer', 'a Uint8Array', buffer);
  const size = addon.getInto(cache, encodeKey(key), buffer);
  if (size === undefined || size <= buffer.length) return size;
  const message = `the value has ${size} bytes, and the buffer only ${buffer.length}`;
  throw Object.assign(errorFor(Status.BUFFER_TOO_SMALL, message), { size });
}

/**
 * A string or a Buffer is iterable too, but is one key and not several.
 * @param {any} items
 * @param {string} what
 */
function checkSeveral(items, what) {
  if (typeof items !== 'object' || isUint8Array(items) || !items?.[Symbol.iterator]) {
    throw wrongType(what, 'an array or another iterable', items);
  }
}

/**
 * @template {Key} K
 * @param {addon.Handle} cache
 * @param {Iterable<readonly [K, unknown]>} entries
 * @param {SetManyOptions} options
 */
function putMany(cache, entries, options) {
  checkSeveral(entries, 'the entries');
  const fields = encodeOptions(options, BATCH_OPTIONS);
  /** @type {K[]} */
  const keys = [];
  const values = [];
  for (const entry of entries) {
    if (!Array.isArray(entry)) throw wrongType('an entry', 'a [key, value] pair', entry);
    keys.push(entry[0]);
    values.push(encodeValue(entry[1]));
  }
  const names = keys.map((key) => encodeKey(key));
  return addon.putMany(cache, names, values, fields).map((place) => keys[place]);
}

/**
 * @param {addon.Handle} cache
 * @param {Iterable<Key>} keys
 */
function eraseMany(cache, keys) {
  checkSeveral(keys, 'the keys');
  const names = Array.from(keys, (key) => encodeKey(key));
  return addon.eraseMany(cache, names);
}

module.exports = { checkDelta, eraseMany, getInto, increment, put, putMany, retryFields };
