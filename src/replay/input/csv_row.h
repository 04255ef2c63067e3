#ifndef PANNIER_REPLAY_INPUT_CSV_ROW_H_
#define PANNIER_REPLAY_INPUT_CSV_ROW_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pannier {

// Splits rows as RFC 4180 has it, except that blanks around a field are dropped. A separator of ' '
// stands for any run of blanks.
class CsvSplitter {
 public:
  enum class Outcome : uint8_t { kSplit, kQuoteLeftOpen, kTextAfterQuote };

  Outcome Split(std::string_view row, char separator = ',');
  // Takes a quote as a character like any other, as many writers of tabs and spaces do.
  void SplitIgnoringQuotes(std::string_view row, char separator);

  // Valid as long as the row, and until the next split.
  std::span<const std::string_view> fields() const { return fields_; }

 private:
  Outcome Split(std::string_view row, char separator, bool heed_quotes);
  bool TakeQuoted(std::string_view& rest);

  std::vector<std::string_view> fields_;
  std::string unquoted_;
};

// Adds a key as a field of CSV. One that a spreadsheet would run as a formula or turn into a number
// or a date, or that has control bytes, gets an apostrophe in front and \xNN for those bytes.
void AppendKeyField(std::string& row, std::string_view key);

// Undoes that, in `storage` if need be. What the function above would not have written is kept.
std::string_view KeyOfField(std::string_view field, std::string& storage);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_CSV_ROW_H_
