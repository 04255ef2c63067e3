// The calls that may wait for a fleet's server, as promises. index.d.ts documents them.
'use strict';

const { isUint8Array } = require('node:util').types;
const { checkDelta, expectsSerialized, retryAsJson, retryByToken } = require('./access.js');
const addon = require('./addon.js');
const { Status, errorFor } = require('./errors.js');
const { encodeKey } = require('./keys.js');
const { INCREMENT_OPTIONS, SET_OPTIONS, encodeOptions, toMilliseconds } = require('./options.js');

/** @import { IncrementOptions, Key, SetOptions, Time } from './index.js' */
/** @import { Store } from './store.js' */

/**
 * @param {addon.Handle} cache
 * @param {addon.Future} future
 */
async function answerTo(cache, future) {
  // It holds the cache, which the garbage collector would otherwise close during the wait.
  /** @type {addon.Answer & {cache: addon.Handle}} */
  const answer = { cache, status: Status.OK, message: '', number: 0, value: undefined };
  while (!addon.takeAnswer(future, answer)) {
    await new Promise((resolve) => addon.whenAnswered(future, resolve));
  }
  return answer;
}

/**
 * Throws for a failure. A miss is none.
 * @param {addon.Answer} answer
 */
function checked(answer) {
  if (answer.status > Status.MISS) throw errorFor(answer.status, answer.message);
  return answer;
}

/**
 * @param {Store} store
 * @param {Key} key
 */
async function getThrough({ handle, codec, hasServer }, key) {
  const name = encodeKey(key);
  if (!hasServer) return codec.decode(addon.get(handle, name));
  return codec.decode(checked(await answerTo(handle, addon.startGetThrough(handle, name))).value);
}

/**
 * @param {Store} store
 * @param {Key} key
 */
async function getWithToken({ handle, codec }, key) {
  const answer = checked(await answerTo(handle, addon.startGetWithToken(handle, encodeKey(key))));
  return { value: codec.decode(answer.value), token: BigInt.asUintN(64, BigInt(answer.number)) };
}

/**
 * @param {Store} store
 * @param {Key} key
 * @param {unknown} value
 * @param {SetOptions<unknown>} [options]
 */
async function put(store, key, value, options) {
  const { handle, codec } = store;
  const fields = options === undefined ? undefined : encodeOptions(options, SET_OPTIONS, codec);
  const name = encodeKey(key);
  const payload = codec.encode(value);
  const first = addon.startPut(handle, name, payload, fields);
  if (fields === undefined || options?.ifValue === undefined) return answerTo(handle, first);
  // The caller may change its Buffers during the wait.
  const [sameName, samePayload, sameFields] = [copied(name), copied(payload), copied(fields)];
  const answer = await answerTo(handle, first);
  if (answer.status !== Status.CONFLICT) return answer;
  const again = expectsSerialized(sameFields)
    ? retryByToken(store, sameFields, await getWithToken(store, sameName))
    : retryAsJson(sameFields);
  if (again === undefined) return answer;
  return answerTo(handle, addon.startPut(handle, sameName, samePayload, again));
}

/**
 * @template T
 * @param {T} item
 * @returns {T}
 */
function copied(item) {
  if (Array.isArray(item)) return /** @type {T} */ (item.map(copied));
  return isUint8Array(item) ? /** @type {T} */ (Buffer.from(item)) : item;
}

/**
 * @param {Store} store
 * @param {Key} key
 * @param {number | bigint} delta
 * @param {IncrementOptions} [options]
 */
async function increment({ handle, codec }, key, delta, options) {
  checkDelta(delta);
  const fields =
    options === undefined ? undefined : encodeOptions(options, INCREMENT_OPTIONS, codec);
  const answer = await answerTo(
    handle,
    addon.startIncrement(handle, encodeKey(key), delta, fields),
  );
  // Its only condition is ifPresent.
  if (answer.status === Status.CONFLICT) throw errorFor(answer.status, 'the key has no value');
  return checked(answer).number;
}

/**
 * @param {Store} store
 * @param {Key} key
 * @param {Time} ttl
 */
async function touch({ handle }, key, ttl) {
  const future = addon.startTouch(handle, encodeKey(key), toMilliseconds(ttl, 'ttl'));
  return checked(await answerTo(handle, future)).status === Status.OK;
}

/**
 * @param {Store} store
 * @param {Time} timeout
 */
async function sync({ handle }, timeout) {
  checked(await answerTo(handle, addon.startSync(handle, toMilliseconds(timeout, 'the timeout'))));
}

module.exports = { checked, getThrough, getWithToken, increment, put, sync, touch };
