//! `quick_cache` behind a C ABI, for `bench/quick_cache_contender.cc`.

mod request;
mod server;

use std::ffi::c_void;
use std::slice;

use request::{FixedRequest, Load, Tally, UrlRequest};
use server::Server;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub enum Peer {
    Fixed(Server<FixedRequest>),
    Url(Server<UrlRequest>),
}

impl Peer {
    fn fixed(&self) -> &Server<FixedRequest> {
        match self {
            Self::Fixed(server) => server,
            Self::Url(_) => panic!("single calls take only keys of 16 bytes"),
        }
    }
}

/// # Safety
///
/// `values` has `values_size` bytes, which stay as they are until the peer is closed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quick_cache_open(
    url_keys: bool,
    estimated_items: usize,
    budget: u64,
    values: *const u8,
    values_size: usize,
) -> Box<Peer> {
    let values = unsafe { slice::from_raw_parts(values, values_size) };
    Box::new(if url_keys {
        Peer::Url(Server::new(estimated_items, budget, values))
    } else {
        Peer::Fixed(Server::new(estimated_items, budget, values))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn quick_cache_close(peer: Box<Peer>) {
    drop(peer);
}

#[unsafe(no_mangle)]
pub extern "C" fn quick_cache_get(peer: &Peer, request: &FixedRequest) -> bool {
    peer.fixed().get(request, &mut Tally::default())
}

#[unsafe(no_mangle)]
pub extern "C" fn quick_cache_put(peer: &Peer, request: &FixedRequest, value_size: usize) {
    peer.fixed().put(request, value_size);
}

/// # Safety
///
/// `requests` has `count` requests, of the kind that the peer was opened for.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quick_cache_serve(
    peer: &Peer,
    load: Load,
    requests: *const c_void,
    count: usize,
    tally: &mut Tally,
) {
    *tally = unsafe {
        match peer {
            Peer::Fixed(server) => {
                server.serve(load, slice::from_raw_parts(requests.cast(), count))
            }
            Peer::Url(server) => server.serve(load, slice::from_raw_parts(requests.cast(), count)),
        }
    };
}
