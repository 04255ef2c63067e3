#ifndef PANNIER_REPLAY_INPUT_COLLECTOR_H_
#define PANNIER_REPLAY_INPUT_COLLECTOR_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "replay/input/key_sample.h"
#include "replay/input/options.h"
#include "replay/input/record.h"
#include "replay/trace.h"
#include "replay/warn.h"

namespace pannier {

// Adds records to a trace, and settles what depends on the earlier requests of their keys.
class Collector {
 public:
  Collector(TraceBuilder& trace, const InputOptions& options)
      : trace_(trace), options_(options), sample_(options.sample) {}

  // Returns why not, if it does not. Throws as the builder does.
  std::optional<Skip> Add(const InputRecord& record);

  // Of what no single line shows.
  void WarnOfOddities(const Warn& warn) const;

 private:
  struct Last {
    uint64_t size = 0;
    float cost = 1;
  };

  std::optional<Skip> CheckAgainstLast(const InputRecord& record, std::string_view key) const;
  uint64_t SettleSize(const InputRecord& record, uint64_t last_size);
  void NoteEncoding(std::string_view key);

  TraceBuilder& trace_;
  const InputOptions& options_;
  const KeySample sample_;
  std::vector<Last> last_;  // By key.
  uint64_t repeats_ = 0;
  uint64_t small_changes_ = 0;
  bool has_utf8_key_ = false;
  std::string legacy_key_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_COLLECTOR_H_
