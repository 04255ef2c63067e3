"""The names that have been released. A release adds to these lists, and never changes them."""

import inspect

import pytest

import pannier

MODULE = """BadFileError Cache CacheInfo CachedFunction ClosedError DeadlockError Error Event
    OpaqueKey RefusedError Serializer SettingsError WaitTimeoutError __version__ cached
    prometheus BufferTooSmallError CounterOverflowError NotANumberError NotFleetWideError
    UnavailableError LoadTimeoutError UncachedWarning"""

# Each one's parameters that may be given by name, in their order.
CACHE = {
    "__init__": "budget serializer getsizeof hook events",
    "advance_clock": "duration",
    "aget_or_load": "key loader cost ttl tags timeout",
    "aget_through": "key default",
    "aget_with_token": "key default",
    "aincrement": "key delta cost ttl tags if_present",
    "aset": "key value cost ttl tags if_absent if_value if_present if_token keep_ttl keep_tags",
    "async_sync": "timeout",
    "atouch": "key ttl",
    "delete_many": "keys",
    "delete_prefix": "prefix",
    "delete_tag": "tag",
    "get_many": "keys",
    "get_or_load": "key loader cost ttl tags timeout",
    "get_through": "key default",
    "get_ttl": "key",
    "increment": "key delta cost ttl tags if_present",
    "load": "path",
    "save": "path",
    "set": "key value cost ttl tags if_absent if_value if_present if_token keep_ttl keep_tags",
    "set_budget": "budget",
    "set_many": "items cost ttl tags if_absent if_present keep_ttl keep_tags",
    "set_working_set": "path",
    "start_trace": "path sample keys max_size",
    "sync": "timeout",
    "touch": "key ttl",
}
CACHE_OTHERS = """__contains__ __delitem__ __enter__ __exit__ __getitem__ __iter__ __len__
    __setitem__ clear close closed items keys maintain pop popitem setdefault settings stats
    stop_trace update values"""

ERRORS = {
    "BadFileError": ValueError,
    "BufferTooSmallError": ValueError,
    "ClosedError": RuntimeError,
    "CounterOverflowError": OverflowError,
    "DeadlockError": RuntimeError,
    "NotANumberError": ValueError,
    "NotFleetWideError": RuntimeError,
    "RefusedError": ValueError,
    "SettingsError": ValueError,
    "UnavailableError": ConnectionError,
    "WaitTimeoutError": TimeoutError,
}


def assert_takes(function, released):
    names = released.split()
    parameters = inspect.signature(function).parameters
    assert [name for name in parameters if name in names] == names


def test_the_module_keeps_its_names():
    assert set(MODULE.split()) <= set(pannier.__all__) <= set(dir(pannier))
    assert_takes(
        pannier.cached, "cache ttl tags key typed name ignore unless timeout load_timeout reentrant"
    )
    assert_takes(pannier.prometheus, "caches")
    assert_takes(pannier.Event, "kind key size cost reason")
    assert_takes(pannier.CacheInfo, "hits misses maxsize currsize")


def test_the_cache_keeps_its_methods_and_their_parameters(cache):
    for name, parameters in CACHE.items():
        assert_takes(getattr(cache, name), parameters)
    assert set(CACHE_OTHERS.split()) <= set(dir(cache))
    # Native methods have no signature to inspect.
    cache["a"] = b"1"
    assert cache.get_with_token(key="a", default=None)[0] == b"1"
    assert cache.get_into(key="a", buffer=bytearray(1)) == 1
    assert cache.get(key="a", default=None) == cache.view(key="a") and cache.delete(key="a")


def test_a_cached_function_keeps_its_attributes(cache):
    assert {"__wrapped__", "cache_clear", "cache_info"} <= set(dir(pannier.cached(cache)(len)))


@pytest.mark.parametrize("name", ERRORS)
def test_an_error_keeps_its_bases(name):
    error = getattr(pannier, name)("words", "cause")
    assert isinstance(error, pannier.Error) and isinstance(error, ERRORS[name])
    assert error.reason == "cause"
