// The steps of a call that may wait for a fleet's server, which lib/fleet.js takes. None of them
// blocks. lib/addon.d.ts gives each function's arguments.

#include <utility>

#include "bell.h"
#include "handle.h"
#include "values.h"

namespace pannier::node {
namespace {

struct Free {
  void operator()(pannier_future* future) const { pannier_future_free(future); }
};
using Future = std::unique_ptr<pannier_future, Free>;

pannier_future* FutureOf(const Call& call) { return call.Unwrap<Future>(call[0]).get(); }

// `start(future)` is one of the C ABI's asynchronous calls.
template <typename Function>
napi_value Start(const Call& call, Function start) {
  pannier_future* begun = nullptr;
  Check(start(&begun));
  Future future(begun);
  return call.Wrap(std::make_unique<Future>(std::move(future)));
}

template <auto kGet>
napi_value StartGet(const Call& call) {
  const Bytes key(call, call[1]);
  return Start(call, [&](pannier_future** future) {
    return kGet(CacheOf(call), key.data(), key.size(), future);
  });
}

napi_value StartPut(const Call& call) {
  const Bytes key(call, call[1]);
  const Bytes value(call, call[2], Bytes::AsValue());
  return Start(call, [&](pannier_future** future) {
    return WithOptions(call, call[3], [&](const pannier_put_options* options) {
      return pannier_put_async(CacheOf(call), key.data(), key.size(), value.data(), value.size(),
                               options, future);
    });
  });
}

napi_value StartIncrement(const Call& call) {
  const Bytes key(call, call[1]);
  const int64_t delta = call.ToInteger(call[2]).value_or(0);
  return Start(call, [&](pannier_future** future) {
    return WithOptions(call, call[3], [&](const pannier_put_options* options) {
      return pannier_increment_async(CacheOf(call), key.data(), key.size(), delta, options,
                                     kIntegerMark, future);
    });
  });
}

napi_value StartTouch(const Call& call) {
  const Bytes key(call, call[1]);
  return Start(call, [&](pannier_future** future) {
    return pannier_touch_async(CacheOf(call), key.data(), key.size(), call.ToCount(call[2]),
                               future);
  });
}

napi_value StartSync(const Call& call) {
  return Start(call, [&](pannier_future** future) {
    return pannier_sync_async(CacheOf(call), call.ToCount(call[1]), future);
  });
}

napi_value WhenAnswered(const Call& call) {
  Bell::For(call, call[1], "pannier.fleet")
      ->RingWhenReady(pannier_future_when_ready, FutureOf(call));
  return nullptr;
}

napi_value TakeAnswer(const Call& call) {
  Pin value;
  int64_t number = 0;
  const pannier_status status = pannier_future_wait(FutureOf(call), 0, &value, &number);
  if (status == PANNIER_WAIT) return call.Boolean(false);
  // Now, since it holds a pin, and the garbage collector may not come for long.
  call.Unwrap<Future>(call[0]).reset();
  const auto set = [&](const char* name, napi_value field) {
    Check(napi_set_named_property(call.env(), call[1], name, field));
  };
  set("status", call.Number(status));
  set("number", call.Integer(number));
  if (status > PANNIER_MISS) set("message", call.String(pannier_last_error()));
  if (value.data != nullptr) set("value", CopyValue(call, View(value)));
  return call.Boolean(true);
}

napi_value HasServer(const Call& call) {
  return call.Boolean(pannier_has_server(CacheOf(call)) != 0);
}

constexpr std::array kFunctions = {
    Function{"startGetThrough", Callback<StartGet<pannier_get_through_async>>},
    Function{"startGetWithToken", Callback<StartGet<pannier_get_with_token_async>>},
    Function{"startPut", Callback<StartPut>},
    Function{"startIncrement", Callback<StartIncrement>},
    Function{"startTouch", Callback<StartTouch>},
    Function{"startSync", Callback<StartSync>},
    Function{"whenAnswered", Callback<WhenAnswered>},
    Function{"takeAnswer", Callback<TakeAnswer>},
    Function{"hasServer", Callback<HasServer>},
};

}  // namespace

std::span<const Function> FutureFunctions() { return kFunctions; }

}  // namespace pannier::node
