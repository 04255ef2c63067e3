// The steps of a load, which lib/fetch/ takes. None of them blocks.

#include <utility>

#include "bell.h"
#include "handle.h"
#include "values.h"

namespace pannier::node {
namespace {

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

napi_value GiveUp(const Call& call) {
  Pin stale;
  if (pannier_claim_give_up(ClaimOf(call), &stale) != PANNIER_OK) return nullptr;
  return CopyValue(call, View(stale));
}

napi_value LimitLockAge(const Call& call) {
  Check(pannier_claim_limit_lock_age(ClaimOf(call), call.ToCount(call[1])));
  return nullptr;
}

napi_value WhenReady(const Call& call) {
  auto& claim = call.Unwrap<Claim>(call[0]);
  claim.bell = Bell::For(call, call[1], "pannier.fetch");
  claim.bell->Unref(call);
  claim.bell->RingWhenReady(pannier_claim_when_ready, claim.claim.get());
  return nullptr;
}

napi_value Free(const Call& call) {
  const Claim claim = std::move(call.Unwrap<Claim>(call[0]));
  // The load may never end, and until it rings a bell holds its callback.
  if (claim.bell != nullptr) claim.bell->Ring();
  return nullptr;
}

constexpr std::array kFunctions = {
    Function{"getOrClaim", Callback<GetOrClaim>},
    Function{"poll", Callback<Poll>},
    Function{"outcome", Callback<Outcome>},
    Function{"complete", Callback<Complete>},
    Function{"fail", Callback<Fail>},
    Function{"giveUp", Callback<GiveUp>},
    Function{"limitLockAge", Callback<LimitLockAge>},
    Function{"whenReady", Callback<WhenReady>},
    Function{"free", Callback<Free>},
};

}  // namespace

std::span<const Function> ClaimFunctions() { return kFunctions; }

}  // namespace pannier::node
