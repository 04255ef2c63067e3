#ifndef PANNIER_REPLAY_INPUT_INTERPRETER_H_
#define PANNIER_REPLAY_INPUT_INTERPRETER_H_

#include <optional>
#include <string>
#include <string_view>

#include "replay/input/fields.h"
#include "replay/input/options.h"
#include "replay/input/record.h"
#include "replay/input/timestamps.h"
#include "replay/warn.h"

namespace pannier {

// Decides, for every text format alike, whether a line's fields make a request, and which.
class Interpreter {
 public:
  Interpreter(const InputOptions& options, DecimalMark mark, const Warn& warn)
      : options_(options), mark_(mark), warn_(warn), timestamps_(options.date_order, mark) {}

  // Returns why the line is no request, or else fills in the record, whose key is valid until the
  // next call. Throws Malformed, or std::runtime_error for a value that is ambiguous.
  std::optional<Skip> Interpret(const Fields& fields, InputRecord& record);

  // The day of the lines that give only a clock time.
  void SetDate(std::string_view date) { timestamps_.Read(date); }

 private:
  std::optional<Skip> ReadStatus(const Fields& fields, InputRecord& record) const;
  std::optional<Skip> ReadSize(const Fields& fields, InputRecord& record) const;
  void ReadTime(const Fields& fields, InputRecord& record);
  std::string_view KeyOf(std::string_view url, const Fields& fields);
  void WatchHost(std::string_view host);

  const InputOptions& options_;
  const DecimalMark mark_;
  const Warn& warn_;
  Timestamps timestamps_;
  std::optional<double> last_time_;
  std::string key_;
  std::string date_and_time_;
  std::string last_address_;
  uint64_t address_changes_ = 0;
};

// Whether a host is an IPv4 or IPv6 address, with no port.
bool IsAddress(std::string_view host);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_INTERPRETER_H_
