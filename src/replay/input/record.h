#ifndef PANNIER_REPLAY_INPUT_RECORD_H_
#define PANNIER_REPLAY_INPUT_RECORD_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "replay/input/summary.h"

namespace pannier {

// A line that is a request, as far as the line alone can tell.
struct InputRecord {
  std::optional<double> time;
  std::string_view key;
  std::optional<uint64_t> size;  // Nothing where the line does not give the object's size.
  std::optional<double> cost;
  bool is_http = false;
  bool is_reference = false;    // It names an object without sending it whole, as a 304 does.
  bool may_be_cut_off = false;  // It is the last, and has no ending.
};

// The records of one file.
class RecordReader {
 public:
  virtual ~RecordReader() = default;

  // Valid until the next call; null at the end. Throws std::runtime_error for bad input.
  virtual const InputRecord* Next() = 0;

  // For messages: the last record's place, as "line 7", and what the format expects of a line.
  virtual std::string Place() const = 0;
  virtual std::string Expectation() const = 0;

  // Of the lines so far. Whoever drops a record counts it here.
  InputSummary& summary() { return summary_; }

 private:
  InputSummary summary_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_RECORD_H_
