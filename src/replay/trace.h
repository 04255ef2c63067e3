#ifndef PANNIER_REPLAY_TRACE_H_
#define PANNIER_REPLAY_TRACE_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.h"

namespace pannier {

// What a step of a trace does. Only a recording has any but the first.
enum class Action : uint8_t {
  kGet,     // A request, which stores the object if it misses.
  kLookup,  // A request that stores nothing.
  kFill,    // Stores the object if the key's last lookup missed.
  kPut,
  kErase,
  kClear,
};

// A request, or a write between requests.
struct Request {
  bool is_request() const { return action <= Action::kLookup; }

  double time = 0;   // In seconds. The step from one request to the next has a float's precision.
  uint32_t key = 0;  // Keys are numbered from 0, in the order in which they first appear.
  uint64_t size = 0;
  float cost = 1;
  Action action = Action::kGet;
  std::optional<Nanos> lifetime = {};  // The `ttl` setting if there is none.
};

// How a trace was recorded. A log has the defaults.
struct Provenance {
  double sample = 1;     // The share of the keys that it holds.
  bool has_keys = true;  // Or else fingerprints stand in for some.
  Nanos ttl = 0;         // With `idle`, the recording cache's setting.
  Nanos idle = 0;
};

// Requests in memory: parsed once, then read in order by any number of threads.
//
// A request is a tag byte and then only the bytes that it needs, 5 to 15 for most. The tag gives
// the lengths of key and size, and whether a time step and a cost follow. Its top bit adds a
// second byte for what only recordings have: an action, a lifetime and an exact time.
class Trace {
 public:
  class Reader {
   public:
    explicit Reader(const Trace& trace) : trace_(trace), time_(trace.start_time_) {}

    // Skips writes. To be called at most `requests()` times.
    Request Next();
    // Or else this, at most `steps()` times.
    Request NextStep();
    // The next steps at once, which is faster.
    void Fill(std::span<Request> steps);

   private:
    const Trace& trace_;
    size_t next_block_ = 0;
    const uint8_t* at_ = nullptr;
    const uint8_t* block_end_ = nullptr;
    double time_;
  };

  uint64_t requests() const { return requests_; }
  uint64_t steps() const { return steps_; }
  double start_time() const { return start_time_; }
  size_t unique_keys() const { return keys_.size(); }
  // The sum of each key's largest size: a budget in which nothing need be evicted.
  uint64_t unique_bytes() const { return unique_bytes_; }
  std::string_view key_text(uint32_t key) const { return keys_[key]; }
  const Provenance& provenance() const { return provenance_; }

  // An estimate for all the traffic, of which the trace may be a sample.
  uint64_t unsampled_unique_bytes() const;

  // The memory that the requests take, without the text of their keys.
  size_t request_memory() const;

 private:
  friend class TraceBuilder;

  struct Block {
    std::vector<uint8_t> bytes;
    size_t used = 0;
  };

  std::vector<Block> blocks_;     // Of one size, so that growing never copies.
  std::deque<std::string> keys_;  // A deque, so that views of them stay valid.
  Provenance provenance_;
  uint64_t requests_ = 0;
  uint64_t steps_ = 0;
  uint64_t unique_bytes_ = 0;
  double start_time_ = 0;
};

class TraceBuilder {
 public:
  TraceBuilder();
  ~TraceBuilder();

  // These throw std::invalid_argument where the number of keys or their bytes would overflow.
  void Add(double time, std::string_view key, uint64_t size, double cost);
  // The key is from NumberOf.
  void Add(double time, uint32_t key, uint64_t size, double cost);
  // Keeps the time exactly, since lifetimes depend on it. The key is from NumberOf.
  void AddStep(const Request& step);
  uint32_t NumberOf(std::string_view key);

  // Nothing for a key that has no number yet.
  std::optional<uint32_t> Find(std::string_view key) const;
  std::string_view key_text(uint32_t key) const { return trace_.key_text(key); }

  Provenance& provenance() { return trace_.provenance_; }
  double time() const { return time_; }
  uint64_t requests() const { return trace_.requests(); }
  uint64_t steps() const { return trace_.steps(); }
  Trace Finish() &&;

 private:
  struct KeyIndex;

  void Append(const Request& request, bool exact_time);
  void NoteSize(uint32_t key, uint64_t size);

  Trace trace_;
  std::unique_ptr<KeyIndex> index_;
  double time_ = 0;  // As a Reader will compute it, so that rounding does not add up.
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_TRACE_H_
