//! The types of `bench/request.h`, with the same layouts.

use std::borrow::Borrow;
use std::hash::Hash;
use std::slice;

pub const REQUESTS_PER_PUT: usize = 4;
const RESIDENT_VALUE_SIZE: usize = 100;

#[repr(u32)]
#[derive(Clone, Copy)]
pub enum Load {
    Read,
    Mixed,
    Churn,
    Fill,
}

#[repr(C)]
#[derive(Default)]
pub struct Tally {
    pub gets: u64,
    pub hits: u64,
    pub touched: u64,
}

pub trait Request {
    /// What a get looks up, with no allocation.
    type Key: Hash + Eq + ?Sized;
    /// What the cache stores.
    type OwnedKey: Borrow<Self::Key> + AsRef<[u8]> + Hash + Eq;

    fn key(&self) -> &Self::Key;
    fn owned_key(&self) -> Self::OwnedKey;
    fn value_size(&self, load: Load) -> usize;
}

/// It is its own key, and ends with the size of its value under churn.
#[repr(C)]
pub struct FixedRequest([u8; 16]);

impl Request for FixedRequest {
    type Key = [u8; 16];
    type OwnedKey = [u8; 16];

    fn key(&self) -> &[u8; 16] {
        &self.0
    }

    fn owned_key(&self) -> [u8; 16] {
        self.0
    }

    fn value_size(&self, load: Load) -> usize {
        let [.., a, b, c, d] = self.0;
        match load {
            Load::Churn => u32::from_ne_bytes([a, b, c, d]) as usize,
            _ => RESIDENT_VALUE_SIZE,
        }
    }
}

#[repr(C)]
pub struct UrlRequest {
    url: *const u8,
    url_size: u32,
    value_size: u32,
}

impl Request for UrlRequest {
    type Key = [u8];
    type OwnedKey = Box<[u8]>;

    fn key(&self) -> &[u8] {
        // SAFETY: only the harness makes these, and it keeps each URL as long as its request.
        unsafe { slice::from_raw_parts(self.url, self.url_size as usize) }
    }

    fn owned_key(&self) -> Box<[u8]> {
        self.key().into()
    }

    fn value_size(&self, _: Load) -> usize {
        self.value_size as usize
    }
}
