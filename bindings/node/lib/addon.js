'use strict';

const { errorFor } = require('./errors.js');

try {
  module.exports = require('../pannier.node');
} catch (cause) {
  throw new Error(
    "Pannier's native addon did not load. Its install script builds it: let your package " +
      'manager run that script, as with `npm rebuild pannier`.',
    { cause },
  );
}

module.exports.setHelpers(errorFor, JSON.parse, Buffer.allocUnsafe);
