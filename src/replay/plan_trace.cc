#include "replay/plan_trace.h"

#include <map>
#include <new>
#include <string>
#include <string_view>

#include "base/text.h"
#include "pannier/put.h"

namespace pannier {
namespace {

using Outcome = ContentRoot::Outcome;

// Keys that share a fault.
class Offenders {
 public:
  void Add(std::string_view key) {
    if (count_++ == 0) first_ = key;
  }

  std::string Describe() const {
    if (count_ == 1) return "the key " + Quote(first_);
    return std::to_string(count_) + " keys, such as " + Quote(first_);
  }

  uint64_t count() const { return count_; }

 private:
  uint64_t count_ = 0;
  std::string_view first_;
};

const char* CauseOf(Outcome outcome) {
  switch (outcome) {
    case Outcome::kOutside:
      return "the path may lead out of the root";
    case Outcome::kHidden:
      return "the path has a hidden name";
    case Outcome::kNotRegular:
      return "not a regular file";
    case Outcome::kForbidden:
      return "permission denied";
    default:
      return "no such file";
  }
}

}  // namespace

Planner CountRequests(const Trace& trace, const Warn& warn) {
  Planner planner;
  Trace::Reader reader(trace);
  for (uint64_t i = 0; i < trace.requests(); ++i) {
    const Request request = reader.Next();
    // The key had no value to store.
    if (request.action == Action::kLookup && request.size == 0) continue;
    const Status status = planner.Add(trace.key_text(request.key), request.size, request.cost);
    if (status == Status::kOutOfMemory) throw std::bad_alloc();
  }
  Offenders too_long;
  for (uint32_t key = 0; key < trace.unique_keys(); ++key) {
    if (trace.key_text(key).size() > kMaxKeySize) too_long.Add(trace.key_text(key));
  }
  if (too_long.count() != 0) {
    warn("left out " + too_long.Describe() + ": longer than " + std::to_string(kMaxKeySize) +
         " bytes");
  }
  return planner;
}

FileCounts MeasureFiles(const Trace& trace, const ContentRoot& root, Planner& planner,
                        const Warn& warn) {
  FileCounts counts;
  std::map<Outcome, Offenders> faults;
  for (uint32_t number = 0; number < trace.unique_keys(); ++number) {
    const std::string_view key = trace.key_text(number);
    const ContentRoot::Found found = root.Find(key);
    if (found.outcome == Outcome::kFound) {
      ++counts.found;
      planner.Add(key, found.size, /*cost=*/0, /*count=*/0);
    } else {
      faults[found.outcome].Add(key);
    }
  }
  for (const auto& [outcome, keys] : faults) {
    (outcome == Outcome::kMissing ? counts.missing : counts.skipped) += keys.count();
    warn("no contents for " + keys.Describe() + ": " + CauseOf(outcome));
  }
  return counts;
}

}  // namespace pannier
