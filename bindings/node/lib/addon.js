'use strict';

const { Serialized } = require('./codec.js');
const { errorFor } = require('./errors.js');

function load() {
  try {
    // @ts-expect-error The install script makes it, and addon.d.ts describes it.
    return require('../pannier.node');
  } catch (cause) {
    throw new Error(
      "Pannier's native addon did not load. Its install script builds it: let your package " +
        'manager run that script, as with `npm rebuild pannier`. If you use a bundler, mark ' +
        "'pannier' as external.",
      { cause },
    );
  }
}

const makeArray = (/** @type {unknown[]} */ ...items) => items;

/** In the order of `Helper` in ../src/call.h. */
const helpers = [errorFor, JSON.parse, Buffer.allocUnsafe, Serialized.of, makeArray];

// The addon finds the helpers in `this`, so its functions must be called as methods of this object.
module.exports = Object.fromEntries([...Object.entries(helpers), ...Object.entries(load())]);
