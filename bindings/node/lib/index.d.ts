/// <reference types="node" />

/** A string is the same key as its bytes in UTF-8. At most 65,535 bytes. */
export type Key = string | Uint8Array;

/** Milliseconds, or text such as `'10m'`, in ms, s, m, h or d. */
export type Time = number | string;

/** Bytes, or text such as `'256MiB'`. */
export type Size = number | string;

type SettingValue = string | number | bigint | boolean | URL;

/** What encodes the values that are not strings, Buffers or integers. */
export type Serializer =
  | 'json'
  | 'v8'
  | { serialize(value: any): string | Uint8Array; deserialize(data: any): unknown }
  | { stringify(value: any): string; parse(text: string): unknown };

export type EventKind = 'hit' | 'miss' | 'put' | 'refusal' | 'removal';

export interface CacheEvent {
  kind: EventKind;
  /** A key that is not UTF-8 is a Buffer. */
  key: string | Buffer;
  /** The value's bytes, as it was put. With the cost, 0 for a miss. */
  size: number;
  cost: number;
  /** For a removal: evicted, expired, replaced or erased. For a refusal: such as value_too_large. */
  reason: string | undefined;
}

/** The settings that belong to one `Cache` object, where several threads share a cache. */
export interface AttachOptions {
  /** `'json'` by default. `'v8'` keeps Dates, Maps, Sets, BigInts, typed arrays and cycles. */
  serializer?: Serializer;
  /** The `loadTimeout` of a `fetch` that gives none. */
  loadTimeout?: Time;
}

/** The library's settings may also be written as it does, as in `stale_if_error`. */
export interface Settings extends AttachOptions {
  /** The most memory that the cache holds, with all overhead. */
  budget: Size;
  /** Who is evicted. The default is `'adaptive'`. */
  policy?: string;
  /** What a miss costs: 1, the value's size, or (by default) the entry's `cost`. */
  objective?: 'hits' | 'bytes' | 'cost';
  /** The lifetime of an entry that is given none. 0, the default, is for ever. */
  ttl?: Time;
  /** An entry expires after this long without a hit. */
  idle?: Time;
  /** How long `fetch` serves an expired value while it loads the next. */
  staleWhileRevalidate?: Time;
  /** How long `fetch` serves an expired value where the load fails. */
  staleIfError?: Time;
  /** How long `fetch` serves an expired value to a caller that times out. */
  staleIfTimeout?: Time;
  /** How long a loader may run before another caller runs its own too. */
  lockAge?: Time;
  /** Is called in this thread with the events of all threads. What it throws becomes a warning. */
  hook?: (event: CacheEvent) => void;
  /** The kinds of event that the hook gets; by default all. */
  events?: readonly EventKind[];
  /** How often a background thread frees expired entries. */
  maintenance?: Time;
  maxValueSize?: Size;
  compression?: 'none' | 'lz4';
  shards?: number;
  seed?: number | bigint;
  /** A manual clock moves only with `advanceClock`. */
  clock?: 'system' | 'manual';
  /** A file to record a trace in. */
  trace?: string | URL;
  /** `host:PATH`, `redis://`, `rediss://` or `unix:PATH`, through which processes' caches agree. */
  fleet?: string | URL | readonly (string | URL)[];
  /** Caches with the same name agree. The default is `'pannier'`. */
  fleetName?: string;
  /** Caches that differ in it share deletes, but no values. The default is `'node'`. */
  fleetFormat?: string;
  /** Whether the server holds values too, as a second tier. The default is true. */
  fleetValues?: boolean;
  /** How long local hits go on without word from the server. The default is 5 seconds. */
  fleetMaxStale?: Time;
  /** Whether they go on even after that. */
  fleetServeStale?: boolean;
  /** The longest that a call waits for the server. The default is 100 ms. */
  fleetTimeout?: Time;
  fleetPasswordFile?: string | URL;
  fleetCaFile?: string | URL;
  fleetCertFile?: string | URL;
  fleetKeyFile?: string | URL;
  fleetRingSize?: Size;
  /** The widest permissions that a ring may have, such as `0o660`. */
  fleetMode?: number | string;
  /** A policy's or the trace's own, such as `'slru.protected'`. */
  [name: `${string}${'.' | '_'}${string}`]: SettingValue | readonly SettingValue[] | undefined;
}

export interface EntryOptions {
  /** The lifetime; by default the `ttl` setting. Infinity is for ever, and 0 or less is over. */
  ttl?: Time;
  /** What a miss costs, in any unit. By default 1, or for `fetch` the load's milliseconds. */
  cost?: number;
  /** Names under which `deleteTag` finds the entry: up to 1,024, of up to 1,024 bytes. */
  tags?: readonly Key[];
  /** Under `compression: 'lz4'`, whether the value is worth compressing. */
  compress?: boolean;
}

export interface SetManyOptions extends EntryOptions {
  /** Set only if the key has no value. */
  ifAbsent?: boolean;
  /** Set only if the key has a value. */
  ifPresent?: boolean;
  /** If the key has a value, expire when that would have. Otherwise `ttl` applies. */
  keepTtl?: boolean;
  /** If the key has a value, have its tags as well as `tags`. */
  keepTags?: boolean;
}

export interface SetOptions<V> extends SetManyOptions {
  /** Set only if the key still has what `get` returned, be that undefined. */
  ifValue?: V | undefined;
  /** Set only if nobody has written the key since `getWithToken` gave this. */
  ifToken?: bigint;
}

/** The lifetime and cost are for a new counter. One that exists keeps its own, and gains the tags. */
export interface IncrementOptions extends Pick<EntryOptions, 'ttl' | 'cost' | 'tags'> {
  /** Throw `PANNIER_CONFLICT` if the key has no value, instead of starting at 0. */
  ifPresent?: boolean;
}

export interface FetchOptions extends EntryOptions {
  /** Ends this caller's wait. The load goes on, for the others and for the cache. */
  signal?: AbortSignal;
  /**
   * How long this call's loader may run, and how long the call waits for another's. It then rejects
   * with `PANNIER_TIMED_OUT`. 0 or Infinity is no limit.
   */
  loadTimeout?: Time;
}

/** A copy of the caller's options, which the loader may change for its value. */
export interface LoaderOptions extends EntryOptions {
  tags: Key[];
  /** Aborts when the result is no longer wanted: after `loadTimeout`, or once another has come. */
  readonly signal: AbortSignal;
}

/** Returning undefined says that the key has no value. */
export type Loader<K, V> = (key: K, options: LoaderOptions) => V | PromiseLike<V>;

export interface TraceOptions {
  /** The share of keys whose events are recorded. */
  sample?: number | string;
  /** Whether the trace holds keys, beside their fingerprints. */
  keys?: boolean;
  maxSize?: Size;
}

export interface FleetStats {
  /** In `'grace'` the server is silent and local hits go on. After `fleetMaxStale` they end. */
  state: 'live' | 'grace' | 'detached';
  /** How far the cache and the server are apart. */
  lagMs: number;
  /** Writes that the server has yet to acknowledge. */
  queued: number;
  /** Local misses that the second tier answered, and those for which it had no value. */
  hits: number;
  misses: number;
  /** This cache's writes, and the others'. */
  sent: number;
  received: number;
  /** Times that the cache was emptied because it could not catch up. */
  clears: number;
  errors: number;
  /** The ring, or the server that was last reached, with no password. */
  address: string;
  position: number;
  lastError: string;
}

/** Totals since the cache was opened, up to `traceDropped`; and then the present. */
export interface Stats {
  hits: number;
  misses: number;
  hitBytes: number;
  costSaved: number;
  puts: number;
  refusals: number;
  evictions: number;
  expirations: number;
  loads: number;
  loadFailures: number;
  traceEvents: number;
  traceDropped: number;
  entries: number;
  budget: number;
  /** All that is charged to the budget: the sum of the next four. */
  bytes: number;
  keyBytes: number;
  valueBytes: number;
  pinnedBytes: number;
  overheadBytes: number;
  /** Only in a fleet. */
  fleet?: FleetStats;
  /** The policy's own figures. */
  policy: Record<string, number | null>;
}

export type ErrorCode =
  | 'PANNIER_BAD_ARGUMENT'
  | 'PANNIER_BAD_COST'
  | 'PANNIER_BAD_FILE'
  | 'PANNIER_BAD_SETTINGS'
  | 'PANNIER_BAD_TAGS'
  | 'PANNIER_BUFFER_TOO_SMALL'
  | 'PANNIER_CLOSED'
  | 'PANNIER_CONFLICT'
  | 'PANNIER_DEADLOCK'
  | 'PANNIER_EXPIRED'
  | 'PANNIER_KEY_TOO_LARGE'
  | 'PANNIER_LOAD_CANCELLED'
  | 'PANNIER_LOAD_FAILED'
  | 'PANNIER_NOT_ADMITTED'
  | 'PANNIER_NOT_A_NUMBER'
  | 'PANNIER_NOT_FLEET_WIDE'
  | 'PANNIER_OUT_OF_MEMORY'
  | 'PANNIER_OVERFLOW'
  | 'PANNIER_PINNED'
  | 'PANNIER_SYSTEM_ERROR'
  | 'PANNIER_TIMED_OUT'
  | 'PANNIER_UNAVAILABLE'
  | 'PANNIER_VALUE_TOO_LARGE';

/** A failure that the library reports. An argument of the wrong type is a TypeError instead. */
export class PannierError extends Error {
  constructor(code: ErrorCode, message: string);
  readonly code: ErrorCode;
  /** With `PANNIER_BUFFER_TOO_SMALL`, the bytes that the buffer needs. */
  readonly size?: number;
}

/**
 * A cache of Buffers, strings and JSON data, outside the JavaScript heap. Values are copied in and
 * out. Any Uint8Array comes back as a Buffer, and an object as `JSON.parse` would give it,
 * unless the cache has a `serializer`.
 */
export class Cache<V = unknown> {
  /** Takes an object, or a settings string such as `'budget=64MiB policy=lru'`. */
  constructor(settings: Settings | string);

  /**
   * The cache whose `share` gave this token, in any thread of the process. If it has a serializer
   * of your own, give that again.
   */
  static attach<V = unknown>(token: string, options?: AttachOptions): Cache<V>;
  /** The statistics in Prometheus's text format, with each name as the label `cache`. */
  static prometheus(caches: Record<string, Cache<unknown>>): string;

  get(key: Key): V | undefined;
  /** A `get` of each key, with their waits for memory overlapped. The values are in the same order. */
  getMany(keys: Iterable<Key>): (V | undefined)[];
  /** As `get`, with a token for the `ifToken` of a later set. A miss has a token too. */
  getWithToken(key: Key): { value: V | undefined; token: bigint };
  /**
   * Copies the value's bytes to the start of `buffer`, and returns their number. For a string or
   * JSON data they are its text in UTF-8. Throws `PANNIER_BUFFER_TOO_SMALL` if they do not fit.
   */
  getInto(key: Key, buffer: Uint8Array): number | undefined;
  /** The milliseconds until the value expires, or Infinity. It does not count as a hit. */
  getTtl(key: Key): number | undefined;
  /** Throws if the value is not stored. The old one is then gone, unless a condition failed. */
  set(key: Key, value: V, options?: SetOptions<V>): this;
  /** As `set`, but false where the cache does not take the value or a condition fails. */
  trySet(key: Key, value: V, options?: SetOptions<V>): boolean;
  /** A `trySet` of each entry, in one native call. Returns the keys that were not stored. */
  setMany<K extends Key>(entries: Iterable<readonly [K, V]>, options?: SetManyOptions): K[];
  /** Gives the value a new lifetime from now. False if the key has no value. */
  touch(key: Key, ttl: Time): boolean;
  /**
   * Adds `delta`, by default 1, to the key's integer atomically, and returns the sum. A counter has
   * 64 bits. Beyond `Number.MAX_SAFE_INTEGER` it is a BigInt, here and from `get`.
   */
  increment(key: Key, delta?: number | bigint, options?: IncrementOptions): number | bigint;
  /** The key's value, from `loader` if it is missing. All callers in all threads share one load. */
  fetch<K extends Key, R extends V | undefined>(
    key: K,
    loader: Loader<K, R>,
    options?: FetchOptions,
  ): Promise<unknown extends V ? R : undefined extends R ? V | undefined : V>;
  /** Neither the policy nor the statistics see this. */
  has(key: Key): boolean;
  delete(key: Key): boolean;
  /** Returns how many of the keys were there. */
  deleteMany(keys: Iterable<Key>): number;
  /** Takes the same time however many entries have the tag. */
  deleteTag(tag: Key): void;
  /** Looks at every key, and returns how many it deleted. */
  deletePrefix(prefix: Key): number;
  clear(): void;
  /** It counts entries that have expired or lost a tag until they are freed, as by `maintain`. */
  readonly size: number;

  /** As `get`, but a miss asks the fleet's server, and keeps what it finds. */
  getThrough(key: Key): Promise<V | undefined>;
  /**
   * Settles once the fleet has this cache's writes, and this cache has the fleet's. After `timeout`,
   * by default 5 seconds, it rejects with `PANNIER_TIMED_OUT`.
   */
  sync(timeout?: Time): Promise<void>;
  /** These five leave the event loop running where their plain forms would wait for a server. */
  setAsync(key: Key, value: V, options?: SetOptions<V>): Promise<void>;
  trySetAsync(key: Key, value: V, options?: SetOptions<V>): Promise<boolean>;
  incrementAsync(
    key: Key,
    delta?: number | bigint,
    options?: IncrementOptions,
  ): Promise<number | bigint>;
  touchAsync(key: Key, ttl: Time): Promise<boolean>;
  getWithTokenAsync(key: Key): Promise<{ value: V | undefined; token: bigint }>;

  /** Each of these four copies all that it lists at once. A key that is not UTF-8 is a Buffer. */
  keys(): IterableIterator<string | Buffer>;
  values(): IterableIterator<V>;
  entries(): IterableIterator<[string | Buffer, V]>;
  [Symbol.iterator](): IterableIterator<[string | Buffer, V]>;

  /** A token for `Cache.attach`. From now on the garbage collector does not close this object. */
  share(): string;
  /** Ends this object's use of the cache. The last to do so frees the memory. */
  close(): void;
  [Symbol.dispose](): void;

  /** The settings string that the cache was opened with. */
  readonly settings: string;
  stats(): Stats;
  /** Frees every entry that has expired or been deleted by tag. */
  maintain(): void;
  /** Lowering the budget evicts, and gives memory back to the system. */
  setBudget(budget: Size): void;
  advanceClock(time: Time): void;

  /** Writes a snapshot while the cache goes on serving, and gives the number of entries. */
  save(path: string | URL): Promise<number>;
  saveSync(path: string | URL): number;
  /** Takes the most valuable entries of a snapshot that fit. Keys that have a value keep it. */
  load(path: string | URL): Promise<number>;
  loadSync(path: string | URL): number;
  /** Under `policy: 'static'`, replaces the working set with a snapshot's. */
  setWorkingSet(path: string | URL): void;

  /** Records traffic for `pannier replay`, until `stopTrace` or the end of the cache. */
  startTrace(path: string | URL, options?: TraceOptions): void;
  stopTrace(): void;
}

/** The library's version, such as `'1.2.3'`. */
export const version: string;

export {};
