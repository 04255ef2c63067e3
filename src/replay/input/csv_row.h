#ifndef PANNIER_REPLAY_INPUT_CSV_ROW_H_
#define PANNIER_REPLAY_INPUT_CSV_ROW_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pannier {

// Splits lines of CSV as RFC 4180 has it, except that a row is one line and that blanks around a
// field are dropped.
class CsvSplitter {
 public:
  // The fields, valid as long as `line` and until the next call. Throws std::invalid_argument where
  // a quote is left open or text follows it.
  std::span<const std::string_view> Split(std::string_view line);

 private:
  std::string_view TakeQuoted(std::string_view& rest);

  std::vector<std::string_view> fields_;
  std::string unquoted_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_CSV_ROW_H_
