// The native half, in ../src. Only this folder may call it: it trusts the types of its arguments.

declare const opaque: unique symbol;
export type Handle = { [opaque]: 'handle' };
export type Claim = { [opaque]: 'claim' };
export type Subscription = { [opaque]: 'subscription' };
export type Future = { [opaque]: 'future' };

/** A string here has no lone surrogate. */
export type Bytes = string | Uint8Array;
/** A safe integer, or a BigInt of 64 bits. */
export type Integer = number | bigint;
export type Payload = Bytes | Integer | [data: Bytes, format: number];
export type PutFields = [
  ttl: number | undefined,
  cost: number | undefined,
  tags: Bytes[] | undefined,
  flags: number | undefined,
  ifValue: Payload | undefined,
  ifToken: bigint | undefined,
];
/** A pannier_status. */
export type Status = number;

export function lastError(): string;
export function version(): string;

export function open(settings: string, id: string, events?: Subscription): Handle;
export function attach(id: string): Handle;
export function close(cache: Handle): void;
export function get(cache: Handle, key: Bytes): unknown;
/** Takes any string. Unless it is short and ASCII, this does nothing and returns `cache`. */
export function getIfAscii(cache: Handle, key: string): unknown;
export function put(cache: Handle, key: Bytes, value: Payload, fields?: PutFields): Status;
export function contains(cache: Handle, key: Bytes): boolean;
export function erase(cache: Handle, key: Bytes): boolean;
export function eraseTag(cache: Handle, tag: Bytes): void;
export function erasePrefix(cache: Handle, prefix: Bytes): number;
export function keys(cache: Handle): (string | Buffer)[];
export function keysAndValues(cache: Handle): unknown[];

export function touch(cache: Handle, key: Bytes, ms: number): boolean;
export function getTtl(cache: Handle, key: Bytes): number | undefined;
export function increment(cache: Handle, key: Bytes, delta: Integer, fields?: PutFields): Integer;
/** Returns the token, and for a hit sets `found.value`. */
export function getWithToken(cache: Handle, key: Bytes, found: { value: unknown }): bigint;
/** Returns the value's size, and copies it only if it fits. */
export function getInto(cache: Handle, key: Bytes, buffer: Uint8Array): number | undefined;
/** Takes up to 32 keys. */
export function getMany(cache: Handle, ...keys: Bytes[]): unknown[];
/** Returns the places of the keys that were not stored. */
export function putMany(
  cache: Handle,
  keys: Bytes[],
  values: Payload[],
  fields: PutFields,
): number[];
export function eraseMany(cache: Handle, keys: Bytes[]): number;

/** Returns the value, which is stale or undefined if it also sets `miss.claim`. */
export function getOrClaim(cache: Handle, key: Bytes, miss: { claim?: Claim }): unknown;
export function poll(claim: Claim): Status;
export function outcome(claim: Claim): unknown;
export function complete(claim: Claim, value?: Payload, fields?: PutFields): Status;
export function fail(claim: Claim, message: string): void;
/** Returns the stale value under stale_if_timeout. */
export function giveUp(claim: Claim): unknown;
export function limitLockAge(claim: Claim, ms: number): void;
/** Freeing the claim calls `ready` too. It does not keep the event loop running. */
export function whenReady(claim: Claim, ready: () => void): void;
export function free(claim: Claim): void;

/** The addon holds `callback` weakly. */
export function subscribe(callback: () => void, kinds: number): Subscription;
export function unsubscribe(events: Subscription): void;
/** Adds each event's kind, key, size, cost, cause and status. Returns how many were dropped. */
export function takeEvents(events: Subscription, fields: unknown[]): number;

export interface Answer {
  status: Status;
  /** For a failure. */
  message: string;
  /** A counter's sum, or a token with a sign. */
  number: Integer;
  value: unknown;
}
export function hasServer(cache: Handle): boolean;
export function startGetThrough(cache: Handle, key: Bytes): Future;
export function startGetWithToken(cache: Handle, key: Bytes): Future;
export function startPut(cache: Handle, key: Bytes, value: Payload, fields?: PutFields): Future;
export function startIncrement(
  cache: Handle,
  key: Bytes,
  delta: Integer,
  fields?: PutFields,
): Future;
export function startTouch(cache: Handle, key: Bytes, ms: number): Future;
export function startSync(cache: Handle, ms: number): Future;
export function whenAnswered(future: Future, ready: (nothing?: undefined) => void): void;
/** Returns false if there is none yet. Otherwise it fills `answer`, and frees the future. */
export function takeAnswer(future: Future, answer: Answer): boolean;

export function settings(cache: Handle): string;
export function size(cache: Handle): number;
export function statsJson(cache: Handle): string;
export function prometheus(caches: Handle[], names: string[]): string;
export function clear(cache: Handle): void;
export function maintain(cache: Handle): void;
export function startTrace(cache: Handle, settings: string): void;
export function stopTrace(cache: Handle): void;
export function setWorkingSet(cache: Handle, path: string): void;
export function setBudget(cache: Handle, bytes: number): void;
export function advanceClock(cache: Handle, ms: number): void;
export function parseSize(text: string): number;
export function parseTime(text: string): number;
export function save(cache: Handle, path: string): Promise<number>;
export function load(cache: Handle, path: string): Promise<number>;
export function saveSync(cache: Handle, path: string): number;
export function loadSync(cache: Handle, path: string): number;
