#ifndef PANNIER_PLANNER_H_
#define PANNIER_PLANNER_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "pannier/export.h"
#include "pannier/options.h"
#include "pannier/status.h"

namespace pannier {

struct PlanOptions {
  // Gives the value to pack for a key, whose size then replaces the one that was added. A key that
  // it gives nothing for is planned without a value. It is asked once for each key that is about to
  // be taken and, under compression, once before that for each key that might fit. The planner
  // holds one value at a time.
  std::function<std::optional<std::string>(std::string_view key)> contents = {};

  // If given, an entry is charged its key and this many bytes as well as its value, as in a live
  // cache. Otherwise it is charged its value alone.
  std::optional<uint64_t> overhead = {};
};

// What a plan holds. Sums stop at 2^64 - 1.
struct PlanSummary {
  uint64_t entries = 0;
  uint64_t values = 0;          // Entries whose value is packed.
  uint64_t references = 0;      // To the entries, out of those that were added.
  uint64_t original_bytes = 0;  // The values' sizes before compression.
  uint64_t charged_bytes = 0;   // Never more than the budget.
};

// Chooses a working set for the `static` policy from past references, and writes it as a snapshot.
// It ranks keys by references x cost / size, and takes each that still fits. Ties go to the key
// with more references, then to the smaller entry, then to the key that sorts first.
//
// One thread at a time may use a Planner. One that was moved from may only be assigned or
// destroyed.
class PANNIER_EXPORT Planner {
 public:
  Planner();
  Planner(Planner&& other) noexcept;
  Planner& operator=(Planner&& other) noexcept;
  ~Planner();

  // Counts references to a key. Where they differ, the key has the size that was added last and the
  // mean of the costs. A count of 0 only corrects the size of a key that is known. Returns kOk, or
  // else counts nothing and returns kKeyTooLarge, kBadCost or kOutOfMemory.
  Status Add(std::string_view key, uint64_t size, double cost = 1, uint64_t count = 1) noexcept;

  // Plans for a cache's `budget`, `objective`, `max_value_size` and `compression`; the last acts on
  // packed values, which are ranked and charged at their compressed size. Throws
  // std::invalid_argument for bad options or a budget of 0, std::system_error where the file cannot
  // be written, and whatever `contents` throws. A file at `path` is replaced whole or not at all.
  PlanSummary Write(const std::string& path, const Options& cache,
                    const PlanOptions& options = {}) const;

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace pannier

#endif  // PANNIER_PLANNER_H_
