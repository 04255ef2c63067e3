#include "pannier/cache.h"

#include <utility>

#include "engine/engine.h"

namespace pannier {

const char* Describe(Status status) noexcept {
  switch (status) {
    case Status::kOk:
      return "done";
    case Status::kKeyTooLarge:
      return "the key is longer than 65,535 bytes";
    case Status::kValueTooLarge:
      return "the value is too large for the cache's budget";
    case Status::kBadCost:
      return "the cost is negative, infinite or not a number";
    case Status::kNotAdmitted:
      return "the policy does not admit the entry";
    case Status::kPinned:
      return "pinned values hold the room that the entry needs";
    case Status::kOutOfMemory:
      return "the system is out of memory";
  }
  return "an unknown status";
}

void Value::Unpin(void* pin, void* owner) noexcept {
  if (Entry* const orphan = Reclaimer::Release(pin)) [[unlikely]] {
    static_cast<Engine*>(owner)->FreeOrphan(*orphan);
  }
}

Cache::Cache(const Options& options) : Cache(Engine::Open(options)) {}

Cache::Cache(std::string_view settings) : Cache(Options::Parse(settings)) {}

Cache::Cache(Cache&& other) noexcept : engine_(std::exchange(other.engine_, nullptr)) {}

Cache& Cache::operator=(Cache&& other) noexcept {
  Cache taken(std::move(other));
  std::swap(engine_, taken.engine_);
  return *this;
}

Cache::~Cache() {
  if (engine_ != nullptr) engine_->Close();
}

Status Cache::Put(std::string_view key, std::string_view value,
                  const PutOptions& options) noexcept {
  return engine_->Put(key, value, options);
}

Value Cache::Get(std::string_view key) noexcept { return engine_->Get(key); }

bool Cache::Contains(std::string_view key) const noexcept { return engine_->Contains(key); }

bool Cache::Erase(std::string_view key) noexcept { return engine_->Erase(key); }

void Cache::Clear() noexcept { engine_->Clear(); }

Stats Cache::GetStats() const noexcept { return engine_->GetStats(); }

const Options& Cache::options() const noexcept { return engine_->options(); }

}  // namespace pannier
