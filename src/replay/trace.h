#ifndef PANNIER_REPLAY_TRACE_H_
#define PANNIER_REPLAY_TRACE_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace pannier {

struct Request {
  double time = 0;   // In seconds. The step from one request to the next has a float's precision.
  uint32_t key = 0;  // Keys are numbered from 0, in the order in which they first appear.
  uint64_t size = 0;
  float cost = 1;
};

// Requests in memory: parsed once, then read in order by any number of threads.
//
// A request is a tag byte and then only the bytes that it needs, 5 to 15 for most. The tag gives
// the lengths of key and size, and whether a time step and a cost follow. Its top bit is unused.
class Trace {
 public:
  class Reader {
   public:
    explicit Reader(const Trace& trace) : trace_(trace), time_(trace.start_time_) {}

    // To be called at most `requests()` times.
    Request Next();

   private:
    const Trace& trace_;
    size_t next_block_ = 0;
    const uint8_t* at_ = nullptr;
    const uint8_t* block_end_ = nullptr;
    double time_;
  };

  uint64_t requests() const { return requests_; }
  size_t unique_keys() const { return keys_.size(); }
  // The sum of each key's largest size: a budget in which nothing need be evicted.
  uint64_t unique_bytes() const { return unique_bytes_; }
  std::string_view key_text(uint32_t key) const { return keys_[key]; }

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
  uint64_t requests_ = 0;
  uint64_t unique_bytes_ = 0;
  double start_time_ = 0;
};

class TraceBuilder {
 public:
  TraceBuilder();
  ~TraceBuilder();

  // Throws std::invalid_argument where the number of keys or their bytes would overflow.
  void Add(double time, std::string_view key, uint64_t size, double cost);

  uint64_t requests() const { return trace_.requests(); }
  Trace Finish() &&;

 private:
  struct KeyIndex;

  uint32_t NumberOf(std::string_view key, uint64_t size);

  Trace trace_;
  std::unique_ptr<KeyIndex> index_;
  double time_ = 0;  // As a Reader will compute it, so that rounding does not add up.
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_TRACE_H_
