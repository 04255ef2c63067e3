// Users' keys, in the forms that the addon takes and gives.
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

module.exports = { decodeKey, encodeKey, isWellFormed };
