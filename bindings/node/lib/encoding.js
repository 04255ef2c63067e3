// Users' keys and values, in the forms that the addon takes and gives.
'use strict';

const { isUtf8 } = require('node:buffer');
const { isUint8Array } = require('node:util').types;
const { wrongType } = require('./errors.js');

const LONE_SURROGATE = /(\p{Surrogate})/u;

/** @type {(text: string) => boolean} */
const isWellFormed =
  'isWellFormed' in String.prototype // From Node 20.
    ? (text) => text.isWellFormed()
    : (text) => !LONE_SURROGATE.test(text);

/**
 * UTF-8 would turn all lone surrogates into one character, and so distinct keys into one. This is
 * WTF-8, which encodes them like any other.
 * @param {string} text
 */
function encodeIllFormed(text) {
  const parts = text.split(LONE_SURROGATE).map((part, index) => {
    if (index % 2 === 0) return Buffer.from(part);
    const unit = part.charCodeAt(0);
    return Buffer.of(0xe0 | (unit >> 12), 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f));
  });
  return Buffer.concat(parts);
}

/**
 * @param {unknown} key A key, tag or prefix.
 * @returns {import('./addon.js').Bytes}
 */
function encodeKey(key, what = 'a key') {
  if (typeof key === 'string') return isWellFormed(key) ? key : encodeIllFormed(key);
  if (isUint8Array(key)) return key;
  throw wrongType(what, 'a string or a Uint8Array', key);
}

/** @param {string | Buffer} key */
function decodeKey(key) {
  return typeof key !== 'string' && isUtf8(key) ? key.toString() : key;
}

/**
 * False for NaN, a Map, a Promise and the like, which JSON would quietly turn into null or {}.
 * @param {any} value
 */
function suitsJson(value) {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return true;
  return (
    Object.prototype.toString.call(value) === '[object Object]' ||
    typeof value.toJSON === 'function'
  );
}

/**
 * Whether a get may give this BigInt: a counter that is too large for a number. One that the
 * program has given a `toJSON` is JSON data.
 * @param {bigint} value
 */
function isLargeCounter(value) {
  const fits = BigInt.asIntN(64, value) === value;
  return fits && !Number.isSafeInteger(Number(value)) && !('toJSON' in BigInt.prototype);
}

/**
 * @param {unknown} value
 * @returns {import('./addon.js').Payload}
 */
function encodeValue(value) {
  // JSON has escapes for lone surrogates.
  if (typeof value === 'string' ? isWellFormed(value) : isUint8Array(value)) {
    return /** @type {string | Uint8Array} */ (value);
  }
  if (typeof value === 'bigint' ? isLargeCounter(value) : Number.isSafeInteger(value)) {
    return /** @type {number | bigint} */ (value);
  }
  const json = suitsJson(value) ? JSON.stringify(value) : undefined;
  if (json === undefined) throw wrongType('a value', 'a Uint8Array, a string or JSON data', value);
  return [json];
}

module.exports = { decodeKey, encodeKey, encodeValue };
