// The steps of a load, which lib/fetch.js takes. None of them blocks.

#include <mutex>
#include <utility>

#include "handle.h"
#include "values.h"

namespace pannier::node {
namespace {

// Calls a JavaScript function once, on its own thread, when any thread rings. Until then it keeps
// that thread's event loop running. It may be rung after the thread has ended.
class Bell {
 public:
  static std::shared_ptr<Bell> For(const Env& js, napi_value callback) {
    auto bell = std::make_shared<Bell>();
    napi_value name = js.String("pannier.fetch");
    auto* const hold = new std::shared_ptr(bell);
    const napi_status status = napi_create_threadsafe_function(
        js.env(), callback, nullptr, name, 0, 1, hold, Silence, nullptr, nullptr, &bell->function_);
    if (status != napi_ok) delete hold;
    Check(status);
    return bell;
  }

  void Ring() {
    const std::scoped_lock lock(mutex_);
    napi_threadsafe_function function = std::exchange(function_, nullptr);
    if (function != nullptr &&
        napi_call_threadsafe_function(function, nullptr, napi_tsfn_nonblocking) == napi_ok) {
      napi_release_threadsafe_function(function, napi_tsfn_release);
    }
  }

 private:
  // Node frees the function when this returns, so it waits for a ring in progress.
  static void Silence(napi_env /*env*/, void* hold, void* /*hint*/) {
    const std::unique_ptr<std::shared_ptr<Bell>> bell(static_cast<std::shared_ptr<Bell>*>(hold));
    const std::scoped_lock lock((*bell)->mutex_);
    (*bell)->function_ = nullptr;
  }

  std::mutex mutex_;
  napi_threadsafe_function function_ = nullptr;  // Guarded by mutex_.
};

// The end of a thread destroys its claims, which cancels their loads and so wakes all who wait.
struct Claim {
  std::unique_ptr<pannier_claim, void (*)(pannier_claim*)> claim = {nullptr, pannier_claim_free};
  std::shared_ptr<Bell> bell;
};

pannier_claim* ClaimOf(const Call& call) { return call.Unwrap<Claim>(call[0]).claim.get(); }

napi_value GetOrClaim(const Call& call) {
  const Bytes key(call, call[1]);
  Pin value;
  pannier_claim* begun = nullptr;
  const pannier_status status =
      pannier_get_or_claim(CacheOf(call), key.data(), key.size(), 0, &value, &begun);
  Claim claim;
  claim.claim.reset(begun);
  if (begun == nullptr) Check(status);
  napi_value result = value.data != nullptr ? CopyValue(call, View(value)) : nullptr;
  if (begun != nullptr) {
    napi_value wrapped = call.Wrap(std::make_unique<Claim>(std::move(claim)));
    Check(napi_set_named_property(call.env(), call[2], "claim", wrapped));
  }
  return result;
}

napi_value Poll(const Call& call) {
  Pin value;
  return call.Number(pannier_claim_wait(ClaimOf(call), 0, &value));
}

napi_value Outcome(const Call& call) {
  Pin value;
  if (!Found(pannier_claim_wait(ClaimOf(call), 0, &value))) return nullptr;
  return CopyValue(call, View(value));
}

napi_value Complete(const Call& call) {
  if (call.IsUndefined(call[1])) return call.Number(pannier_claim_complete_missing(ClaimOf(call)));
  const Bytes value(call, call[1], Bytes::AsValue());
  return call.Number(WithOptions(call, call[2], [&](const pannier_put_options* options) {
    return pannier_claim_complete(ClaimOf(call), value.data(), value.size(), options);
  }));
}

napi_value Fail(const Call& call) {
  Check(pannier_claim_fail(ClaimOf(call), Bytes(call, call[1]).data()));
  return nullptr;
}

napi_value WhenReady(const Call& call) {
  auto& claim = call.Unwrap<Claim>(call[0]);
  claim.bell = Bell::For(call, call[1]);
  const auto ring = [](void* context) {
    const std::unique_ptr<std::shared_ptr<Bell>> bell(static_cast<std::shared_ptr<Bell>*>(context));
    (*bell)->Ring();
  };
  auto* const hold = new std::shared_ptr(claim.bell);
  const pannier_status status = pannier_claim_when_ready(claim.claim.get(), ring, hold);
  if (status != PANNIER_OK) delete hold;
  Check(status);
  return nullptr;
}

napi_value Free(const Call& call) {
  const Claim claim = std::move(call.Unwrap<Claim>(call[0]));
  // A caller who gave up must not keep the event loop running.
  if (claim.bell != nullptr) claim.bell->Ring();
  return nullptr;
}

constexpr std::array kFunctions = {
    Function{"getOrClaim", GetOrClaim},
    Function{"poll", Poll},
    Function{"outcome", Outcome},
    Function{"complete", Complete},
    Function{"fail", Fail},
    Function{"whenReady", WhenReady},
    Function{"free", Free},
};

}  // namespace

std::span<const Function> ClaimFunctions() { return kFunctions; }

}  // namespace pannier::node
