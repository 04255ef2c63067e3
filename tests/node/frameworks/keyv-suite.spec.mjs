// Keyv's own tests for an adapter. They need Vitest, which check-all runs on this file.
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import { Keyv } from 'keyv';
import * as test from 'vitest';
import { Cache } from '../../../bindings/node/lib/index.js';
import { KeyvPannier } from '../../../bindings/node/lib/keyv.js';

const cache = new Cache({ budget: '4MiB' });
const stores = {
  'given settings': () => new KeyvPannier({ budget: '1MiB' }),
  'given a cache': () => new KeyvPannier(cache),
};

for (const [name, store] of Object.entries(stores)) {
  test.describe(name, () => {
    keyvTestSuite(test, Keyv, store);
    keyvIteratorTests(test, Keyv, store);
  });
}
