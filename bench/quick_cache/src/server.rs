//! The cache, and the loads of `bench/contender.h` for it.

use std::sync::Arc;

use foldhash::fast::RandomState;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};

use crate::request::{Load, REQUESTS_PER_PUT, Request, Tally};

type Value = Arc<[u8]>;

#[derive(Clone)]
struct ByBytes;

impl<Key: AsRef<[u8]>> Weighter<Key, Value> for ByBytes {
    fn weight(&self, key: &Key, value: &Value) -> u64 {
        (key.as_ref().len() + value.len()) as u64
    }
}

pub struct Server<R: Request> {
    cache: Cache<R::OwnedKey, Value, ByBytes, RandomState>,
    values: &'static [u8],
}

impl<R: Request> Server<R> {
    /// Every put copies its value from the start of `values`.
    ///
    /// The shards are the default, four for each core: more lower the hit ratio of a small cache.
    pub fn new(estimated_items: usize, budget: u64, values: &'static [u8]) -> Self {
        let options = OptionsBuilder::new()
            .estimated_items_capacity(estimated_items)
            .weight_capacity(budget)
            .build()
            .expect("the capacity is set");
        let (hasher, lifecycle) = (RandomState::default(), DefaultLifecycle::default());
        let cache = Cache::with_options(options, ByBytes, hasher, lifecycle);
        Self { cache, values }
    }

    #[inline(always)]
    pub fn get(&self, request: &R, tally: &mut Tally) -> bool {
        tally.gets += 1;
        let Some(value) = self.cache.get(request.key()) else {
            return false;
        };
        tally.hits += 1;
        tally.touched += u64::from(value[0]) + u64::from(value[value.len() - 1]);
        true
    }

    #[inline(always)]
    pub fn put(&self, request: &R, value_size: usize) {
        let value = Value::from(&self.values[..value_size]);
        self.cache.insert(request.owned_key(), value);
    }

    pub fn serve(&self, load: Load, requests: &[R]) -> Tally {
        let mut tally = Tally::default();
        match load {
            Load::Read => {
                for request in requests {
                    self.get(request, &mut tally);
                }
            }
            Load::Mixed => {
                for (i, request) in requests.iter().enumerate() {
                    if i % REQUESTS_PER_PUT == 0 {
                        self.put(request, request.value_size(load));
                    } else {
                        self.get(request, &mut tally);
                    }
                }
            }
            Load::Churn => {
                for request in requests {
                    if !self.get(request, &mut tally) {
                        self.put(request, request.value_size(load));
                    }
                }
            }
            Load::Fill => {
                for request in requests {
                    self.put(request, request.value_size(load));
                }
            }
        }
        tally
    }
}
