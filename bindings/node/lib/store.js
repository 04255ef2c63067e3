// One Cache object's hold on a native cache, with the settings that only JavaScript can apply.
'use strict';

const { randomUUID } = require('node:crypto');
const addon = require('./addon.js');
const { Codec, Format } = require('./codec.js');
const { wrongType } = require('./errors.js');
const { Hook } = require('./hook.js');
const { checkNames, toLoadTimeout } = require('./options.js');
const { encodeSettings, withFormat } = require('./settings.js');

/** A token ends in its cache's format, so that no thread writes JSON by oversight. */
const TOKEN_ENDINGS = ['', ':v8', ':custom'];

/** The library's lock age for a load that a caller has given up on, unless one is set. */
const USUAL_LOCK_AGE = 5000;

class Store {
  isShared = false;
  /** @type {Hook | undefined} */
  hook;

  /**
   * @param {addon.Handle} handle
   * @param {string} token
   * @param {Codec} codec
   * @param {number} loadTimeout
   */
  constructor(handle, token, codec, loadTimeout) {
    this.handle = handle;
    this.token = token;
    this.codec = codec;
    this.loadTimeout = loadTimeout;
    this.hasServer = addon.hasServer(handle);
    const lockAge = /(?:^| )lock_age=(\w+)/.exec(addon.settings(handle));
    this.hasLockAge = lockAge !== null;
    this.lockAge = lockAge === null ? USUAL_LOCK_AGE : addon.parseTime(lockAge[1]);
  }

  /** @param {any} settings */
  static open(settings) {
    const isObject = typeof settings === 'object' && settings !== null;
    const { serializer, loadTimeout = 0, hook: call, events, ...others } = isObject ? settings : {};
    const text = withFormat(encodeSettings(isObject ? others : settings));
    const codec = new Codec(serializer);
    const limit = toLoadTimeout(loadTimeout);
    const hook = call === undefined && events === undefined ? undefined : new Hook(call, events);
    const token = randomUUID() + TOKEN_ENDINGS[codec.format];
    const store = new Store(addon.open(text, token, hook?.subscription), token, codec, limit);
    store.hook = hook;
    return store;
  }

  /**
   * @param {unknown} token
   * @param {import('./index.js').AttachOptions} options
   */
  static attach(token, options) {
    if (typeof token !== 'string') throw wrongType('a token', 'what share() returned', token);
    // As in `tokens.map(Cache.attach)`.
    if (typeof options === 'number') options = {};
    checkNames(options, ['serializer', 'loadTimeout']);
    const usual = token.endsWith(TOKEN_ENDINGS[Format.V8]) ? 'v8' : 'json';
    const { serializer = usual, loadTimeout = 0 } = options;
    const codec = new Codec(serializer);
    if (token.endsWith(TOKEN_ENDINGS[Format.CUSTOM]) && codec.format !== Format.CUSTOM) {
      throw new TypeError('the cache has a serializer of its own, which attach must be given too');
    }
    const limit = toLoadTimeout(loadTimeout);
    const store = new Store(addon.attach(token), token, codec, limit);
    store.isShared = true;
    return store;
  }
}

module.exports = { Store };
