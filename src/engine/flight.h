#ifndef PANNIER_ENGINE_FLIGHT_H_
#define PANNIER_ENGINE_FLIGHT_H_

#include <algorithm>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "base/clock.h"
#include "engine/entry.h"
#include "engine/hashed_key.h"
#include "engine/tags.h"
#include "pannier/value.h"

namespace pannier {

class Engine;

// One load of one key, shared by the claims of its loader and its waiters. It keeps the engine
// alive. All that can change is guarded by the mutex of the key's shard.
//
// While a flight is in its shard's table, callers join it and its value may be stored. Any write to
// the key takes it out, which is how an erase or a put wins over the load.
class Flight : public std::enable_shared_from_this<Flight> {
 public:
  struct Outcome {
    Value value;
    std::exception_ptr error;
    // The value has a tag that was erased while it loaded. Some waiters may have come after that,
    // so none is given it, and they ask again.
    bool spoiled = false;
  };

  Flight(Engine& owner, HashedKey key, std::thread::id loader_thread);
  Flight(const Flight&) = delete;
  Flight& operator=(const Flight&) = delete;
  ~Flight();

  HashedKey key() const { return {key_, hash_}; }

  // The value's tags are not known until it has loaded, so the erased ones are remembered.
  void NoteErasedTag(uint64_t hash) noexcept;
  bool WasErased(uint64_t tag_hash) const {
    return any_tag_erased_ || std::ranges::count(erased_tags_, tag_hash) != 0;
  }

  Engine& engine;
  const Nanos start;
  // The thread that runs the loader inside GetOrLoad, if that is where it runs.
  const std::thread::id loader;

  bool ended = false;
  Outcome outcome;  // Does not change once the flight has ended.
  std::vector<std::function<void()>> listeners;

 private:
  const std::string key_;
  const uint64_t hash_;
  std::vector<uint64_t> erased_tags_;
  bool any_tag_erased_ = false;  // There were too many to remember.
};

// Not charged to the budget: its size follows the callers' concurrency, not the cache's contents.
using Flights = std::map<std::string_view, Flight*>;

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLIGHT_H_
