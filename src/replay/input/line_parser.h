#ifndef PANNIER_REPLAY_INPUT_LINE_PARSER_H_
#define PANNIER_REPLAY_INPUT_LINE_PARSER_H_

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "replay/input/fields.h"
#include "replay/input/interpreter.h"
#include "replay/input/line_reader.h"
#include "replay/input/options.h"
#include "replay/input/summary.h"
#include "replay/warn.h"

namespace pannier {

// Finds the fields in the lines of one text format.
class LineParser {
 public:
  virtual ~LineParser() = default;

  // Offers the fields of a line that is not blank, or returns why it has none. They stay valid as
  // long as the line, and until the next call. Throws Malformed for a line that it cannot read, and
  // std::runtime_error where it cannot go on.
  virtual std::optional<Skip> Parse(std::string_view line, Fields& fields) = 0;

  // Follows the word "expected".
  virtual std::string Expectation() const = 0;
};

// What a parser may use, all of which outlives it.
struct ParserContext {
  const InputOptions& options;
  const Warn& warn;
  LineReader& lines;
  Interpreter& interpreter;
};

// The first lines of a file, blank ones included.
using Head = std::span<const std::string>;

// Each format has a file of its own, with a test that recognises it and a parser.

// kCommon, kCombined or kVhost, if the line is one of them.
std::optional<InputFormat> CommonLogFormatOf(std::string_view line);
std::unique_ptr<LineParser> MakeCommonLogParser(const ParserContext& context);

std::unique_ptr<LineParser> MakeCustomLogParser(const ParserContext& context);

bool IsSquidLine(std::string_view line);
std::unique_ptr<LineParser> MakeSquidParser();

bool IsW3cFieldsLine(std::string_view line);
std::unique_ptr<LineParser> MakeW3cParser(const ParserContext& context);

bool IsJsonLine(std::string_view line);
std::unique_ptr<LineParser> MakeJsonParser(const ParserContext& context);

bool IsKeyList(Head head);
std::unique_ptr<LineParser> MakeKeyListParser(const ParserContext& context);

struct CsvDialect;
std::unique_ptr<LineParser> MakeCsvParser(const ParserContext& context, const CsvDialect& dialect);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_LINE_PARSER_H_
