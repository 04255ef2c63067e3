// Compiled by scripts/lint and never run: what the declarations let users write, and what not.
import v8 from 'node:v8';
import { Keyv } from 'keyv';
import type { KeyvStoreAdapter } from 'keyv';
import { Cache, PannierError } from 'pannier';
import { KeyvPannier } from 'pannier/keyv';

// The types that have been released.
export type {
  AttachOptions,
  CacheEvent,
  EntryOptions,
  ErrorCode,
  EventKind,
  FetchOptions,
  FleetStats,
  IncrementOptions,
  Key,
  Loader,
  LoaderOptions,
  Serializer,
  SetManyOptions,
  SetOptions,
  Settings,
  Size,
  Stats,
  Time,
  TraceOptions,
} from 'pannier';

interface User {
  name: string;
}

const users = new Cache<User>({ budget: '1MiB', staleIfError: '1h', 'slru.protected': 0.5 });
export const maybe: User | undefined = users.set('ada', { name: 'Ada' }).get('ada');
export const surely: User = await users.fetch('ada', async (key) => ({ name: key.trim() }));
export const shared: Cache<User> = Cache.attach(users.share());
export const page: string = await new Cache('budget=1MiB').fetch('/', () => 'text', { ttl: '1m' });
export const metrics: string = Cache.prometheus({ users });
export const isClosed = (error: unknown) =>
  error instanceof PannierError && error.code === 'PANNIER_CLOSED';
const { value, token } = users.getWithToken('ada');
users.trySet('ada', value ?? surely, { ifToken: token, keepTtl: true });
export const leftOut: string[] = users.setMany(new Map([['ada', surely]]), { ifPresent: true });
export const over: boolean = new Cache('budget=1MiB').increment('hits', 1n, { ttl: '1m' }) > 100;
const agreeing = new Cache<User>({ budget: '1MiB', fleet: 'host:ring', fleetTimeout: 50 });
export const far: User | undefined = await agreeing.getThrough('ada');
export const isLive: boolean = agreeing.stats().fleet?.state === 'live';
export const some: (User | undefined)[] = users.getMany(['ada']);
new Cache({ budget: 1, serializer: v8, hook: ({ key }) => key.length, events: ['removal'] });
Cache.attach(users.share(), { serializer: JSON, loadTimeout: '1s' });
await users.fetch('ada', (_, { signal }) => (signal.aborted ? maybe : surely), { loadTimeout: 5 });
export const adapter: KeyvStoreAdapter = new KeyvPannier(users);
new Keyv({ store: new KeyvPannier({ budget: '1MiB', fleet: 'host:ring' }) });

// @ts-expect-error A token is for one key.
users.setMany([], { ifToken: token });
// @ts-expect-error The loader may find nothing.
export const unsure: User = await users.fetch('ada', () => maybe);
// @ts-expect-error A budget is required.
new Cache({ policy: 'lru' });
// @ts-expect-error There is no such setting.
new Cache({ budget: '1MiB', polcy: 'lru' });
// @ts-expect-error That is no User.
users.set('ada', 'Ada');
// @ts-expect-error A number is no key.
users.get(7);
