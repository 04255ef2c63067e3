// Loading and claims.

#include <exception>
#include <optional>

#include "support.h"

using namespace pannier::capi;  // NOLINT(google-build-using-namespace)
using Role = pannier::Claim::Role;

struct pannier_claim {
  struct Prefetching {
    std::optional<double> planned_cost;
    pannier::Status completion = pannier::Status::kConflict;  // Until a value has been stored.
  };

  // Waits as long as `limit`, and gives the outcome. It is the same however often it is asked for.
  pannier_status Outcome(std::chrono::milliseconds limit, pannier_value* value) {
    try {
      if (claim.role() == Role::kWait && !claim.Wait(limit))
        return Report(pannier::Status::kTimedOut);
    } catch (const std::exception&) {
      if (claim.role() == Role::kDone) error = std::current_exception();
      throw;
    }
    if (claim.role() == Role::kLoad) return PANNIER_LOAD;
    ThrowIfFailed();
    return Give(claim.value().Share(), value);
  }

  pannier_status GiveUp(pannier_value* value) {
    pannier::Value stale = claim.GiveUp();
    return stale ? Give(std::move(stale), value) : Report(pannier::Status::kTimedOut);
  }

  void Load(std::string_view key, pannier_loader loader, void* context) {
    loader(context, key.data(), key.size(), this);
    if (claim.role() == Role::kLoad) Fail(pannier::Error(pannier::Status::kLoadCancelled));
  }

  // Ending a load runs its listeners, which may ask this claim for the outcome, or free it. So
  // these two touch nothing of it afterwards.
  template <typename Loaded>
  pannier::Status Complete(const Loaded& loaded, pannier::PutOptions options) {
    Prefetching* const part_of = prefetching;
    if (part_of == nullptr) return claim.Complete(loaded, options);
    if (!options.cost) options.cost = part_of->planned_cost;
    return part_of->completion = claim.Complete(loaded, options);
  }

  void Fail(const pannier::Error& failure) {
    RequireTurn();
    error = std::make_exception_ptr(failure);
    claim.Fail(error);
  }

  void RequireTurn() const {
    if (claim.role() != Role::kLoad) ThrowBadArgument("it is not this claim's turn to load");
  }

  // A stale value may stand in for a load that failed.
  void ThrowIfFailed() {
    if (error != nullptr && !claim.value()) std::rethrow_exception(error);
  }

  pannier::Claim claim;
  Prefetching* prefetching = nullptr;
  std::exception_ptr error = nullptr;
};

pannier_status pannier_get_or_load(pannier_cache* cache, const void* key, size_t key_size,
                                   pannier_loader loader, void* context, uint64_t wait_ms,
                                   pannier_value* value) {
  Set(value);
  const auto get = [&] {
    const std::string_view key_bytes = CheckedBytes(key, key_size);
    pannier_claim own = {cache->cache.GetOrClaim(key_bytes, pannier::Loading::kOnThisThread)};
    if (own.claim.role() == Role::kDone) return Give(std::move(own.claim.value()), value);
    if (own.claim.role() == Role::kWait && !own.claim.WaitForLoader(Milliseconds(wait_ms))) {
      return own.GiveUp(value);
    }
    const pannier_status status = own.Outcome({}, value);
    if (status != PANNIER_LOAD) return status;
    own.Load(key_bytes, loader, context);
    return own.Outcome({}, value);
  };
  return Guard(get, cache, loader, value);
}

pannier_status pannier_get_or_claim(pannier_cache* cache, const void* key, size_t key_size,
                                    uint32_t flags, pannier_value* value, pannier_claim** claim) {
  Set(value);
  Set(claim);
  const auto get = [&] {
    if ((flags & ~PANNIER_CLAIM_ON_THIS_THREAD) != 0) ThrowBadArgument("an unknown flag is set");
    const auto where = flags != 0 ? pannier::Loading::kOnThisThread : pannier::Loading::kAnywhere;
    pannier::Claim begun = cache->cache.GetOrClaim(CheckedBytes(key, key_size), where);
    if (begun.role() == Role::kDone) return Give(std::move(begun.value()), value);
    *claim = new pannier_claim{std::move(begun)};
    Give(std::move((*claim)->claim.value()), value);
    return (*claim)->claim.role() == Role::kLoad ? PANNIER_LOAD : PANNIER_WAIT;
  };
  return Guard(get, cache, value, claim);
}

pannier_status pannier_claim_complete(pannier_claim* claim, const void* value, size_t value_size,
                                      const pannier_put_options* options) {
  const auto complete = [&] {
    claim->RequireTurn();
    return claim->Complete(CheckedBytes(value, value_size), ReadPutOptions(options));
  };
  return Guard(complete, claim);
}

pannier_status pannier_claim_complete_object(pannier_claim* claim, const pannier_object* object,
                                             const pannier_put_options* options) {
  const auto complete = [&] {
    // Here, so that a bad argument of any kind leaves the object the caller's.
    claim->RequireTurn();
    const pannier::Object owned = ReadObject(*object);
    return claim->Complete(owned, ReadPutOptionsFor(owned, options));
  };
  return Guard(complete, claim, object);
}

pannier_status pannier_claim_complete_missing(pannier_claim* claim) {
  const auto complete = [&] {
    claim->RequireTurn();
    claim->claim.Complete(std::nullopt);
  };
  return Guard(complete, claim);
}

pannier_status pannier_claim_fail(pannier_claim* claim, const char* message) {
  constexpr pannier::Status kFailed = pannier::Status::kLoadFailed;
  return Guard(
      [&] {
        claim->Fail({kFailed, message != nullptr ? message : Describe(kFailed)});
      },
      claim);
}

pannier_status pannier_claim_wait(pannier_claim* claim, uint64_t wait_ms, pannier_value* value) {
  Set(value);
  return Guard([&] { return claim->Outcome(Milliseconds(wait_ms), value); }, claim, value);
}

pannier_status pannier_claim_when_ready(pannier_claim* claim, void (*ready)(void* context),
                                        void* context) {
  return Guard([&] { claim->claim.WhenReady([=] { ready(context); }); }, claim, ready);
}

pannier_status pannier_claim_limit_lock_age(pannier_claim* claim, uint64_t age_ms) {
  return Guard([&] { claim->claim.LimitLockAge(Milliseconds(age_ms)); }, claim);
}

pannier_status pannier_claim_give_up(pannier_claim* claim, pannier_value* value) {
  Set(value);
  return Guard([&] { return claim->GiveUp(value); }, claim, value);
}

void pannier_claim_free(pannier_claim* claim) { delete claim; }

pannier_status pannier_prefetch(pannier_cache* cache, pannier_loader loader, void* context,
                                size_t* stored) {
  Set(stored);
  const auto load = [&](std::string_view key, pannier::Claim& claim, pannier::PutOptions& planned) {
    pannier_claim::Prefetching prefetching = {.planned_cost = planned.cost};
    pannier_claim own = {.claim = std::move(claim), .prefetching = &prefetching};
    own.Load(key, loader, context);
    own.ThrowIfFailed();
    claim = std::move(own.claim);
    return prefetching.completion;
  };
  return Guard([&] { Set(stored, cache->cache.Prefetch(load)); }, cache, loader);
}
