'use strict';

const { errorFor } = require('./errors.js');

try {
  // @ts-expect-error The install script makes it, and addon.d.ts describes it.
  module.exports = require('../pannier.node');
} catch (cause) {
  throw new Error(
    "Pannier's native addon did not load. Its install script builds it: let your package " +
      'manager run that script, as with `npm rebuild pannier`.',
    { cause },
  );
}

module.exports.setHelpers(errorFor, JSON.parse, Buffer.allocUnsafe);
