// The calls that may wait for a fleet's server, as promises. index.d.ts documents them.
'use strict';

const { checkDelta, retryFields } = require('./access.js');
const addon = require('./addon.js');
const { encodeKey, encodeValue } = require('./encoding.js');
const { Status, errorFor } = require('./errors.js');
const { INCREMENT_OPTIONS, SET_OPTIONS, encodeOptions, toMilliseconds } = require('./options.js');

/** @import { IncrementOptions, Key, SetOptions, Time } from './index.js' */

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
 * @param {addon.Handle} cache
 * @param {Key} key
 */
async function getThrough(cache, key) {
  return checked(await answerTo(cache, addon.startGetThrough(cache, encodeKey(key)))).value;
}

/**
 * @param {addon.Handle} cache
 * @param {Key} key
 */
async function getWithToken(cache, key) {
  const answer = checked(await answerTo(cache, addon.startGetWithToken(cache, encodeKey(key))));
  return { value: answer.value, token: BigInt.asUintN(64, BigInt(answer.number)) };
}

/**
 * @param {addon.Handle} cache
 * @param {Key} key
 * @param {unknown} value
 * @param {SetOptions<unknown>} [options]
 */
async function put(cache, key, value, options) {
  const fields = options === undefined ? undefined : encodeOptions(options, SET_OPTIONS);
  const name = encodeKey(key);
  const payload = encodeValue(value);
  const first = addon.startPut(cache, name, payload, fields);
  const again = fields && retryFields(fields);
  if (again === undefined) return answerTo(cache, first);
  // The caller may change its Buffers during the wait.
  again[2] = again[2]?.map(copied);
  const [sameName, samePayload] = [copied(name), copied(payload)];
  const answer = await answerTo(cache, first);
  if (answer.status !== Status.CONFLICT) return answer;
  return answerTo(cache, addon.startPut(cache, sameName, samePayload, again));
}

/**
 * @template T
 * @param {T} item
 */
function copied(item) {
  return item instanceof Uint8Array ? Buffer.from(item) : item;
}

/**
 * @param {addon.Handle} cache
 * @param {Key} key
 * @param {number | bigint} delta
 * @param {IncrementOptions} [options]
 */
async function increment(cache, key, delta, options) {
  checkDelta(delta);
  const fields = options === undefined ? undefined : encodeOptions(options, INCREMENT_OPTIONS);
  const answer = await answerTo(cache, addon.startIncrement(cache, encodeKey(key), delta, fields));
  // Its only condition is ifPresent.
  if (answer.status === Status.CONFLICT) throw errorFor(answer.status, 'the key has no value');
  return checked(answer).number;
}

/**
 * @param {addon.Handle} cache
 * @param {Key} key
 * @param {Time} ttl
 */
async function touch(cache, key, ttl) {
  const future = addon.startTouch(cache, encodeKey(key), toMilliseconds(ttl, 'ttl'));
  return checked(await answerTo(cache, future)).status === Status.OK;
}

/**
 * @param {addon.Handle} cache
 * @param {Time} timeout
 */
async function sync(cache, timeout) {
  checked(await answerTo(cache, addon.startSync(cache, toMilliseconds(timeout, 'the timeout'))));
}

module.exports = { checked, getThrough, getWithToken, increment, put, sync, touch };
