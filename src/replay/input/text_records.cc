#include "replay/input/text_records.h"

#include <algorithm>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "replay/input/csv_dialect.h"
#include "replay/input/detect.h"
#include "replay/input/encoding.h"
#include "replay/input/interpreter.h"
#include "replay/input/line_parser.h"
#include "replay/input/line_reader.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

// So many in a row mean another format, and the rest of a large file need not be read to say so.
constexpr uint64_t kMaxMalformedRun = 1000;

// All that the first lines of a file tell.
struct Shape {
  InputFormat format = InputFormat::kAuto;  // Stays so for a blank file.
  CsvDialect dialect;
  std::string first_line;
};

Shape ShapeOf(ByteSource& source, const InputOptions& options) {
  const std::vector<std::string> head = PeekLines(source);
  const auto first = std::ranges::find_if(head, [](auto& line) { return !Trimmed(line).empty(); });
  if (first == head.end()) return {};
  Shape shape = {options.format, {.mark = DecimalMark::kPoint}, *first};
  if (shape.format == InputFormat::kAuto) shape.format = DetectFormat(head, options);
  if (shape.format == InputFormat::kCsv) {
    shape.dialect = CsvDialectOf(head, options).value_or(shape.dialect);
  }
  if (options.decimal_mark != DecimalMark::kUnknown) shape.dialect.mark = options.decimal_mark;
  return shape;
}

std::unique_ptr<LineParser> MakeParser(const Shape& shape, const ParserContext& context) {
  switch (shape.format) {
    case InputFormat::kCommon:
    case InputFormat::kCombined:
    case InputFormat::kVhost:
      return MakeCommonLogParser(context);
    case InputFormat::kCustom:
      return MakeCustomLogParser(context);
    case InputFormat::kSquid:
      return MakeSquidParser();
    case InputFormat::kW3c:
      return MakeW3cParser(context);
    case InputFormat::kJson:
      return MakeJsonParser(context);
    case InputFormat::kKeys:
      return MakeKeyListParser(context);
    default:
      return MakeCsvParser(context, shape.dialect);
  }
}

class TextReader final : public RecordReader {
 public:
  TextReader(std::unique_ptr<ByteSource> source, const InputOptions& options, const Warn& warn)
      : source_(DecodeText(std::move(source), options.encoding)),
        warn_(warn),
        shape_(ShapeOf(*source_, options)),
        is_strict_(options.on_malformed == OnMalformed::kAuto
                       ? shape_.format == InputFormat::kCsv
                       : options.on_malformed == OnMalformed::kStop),
        lines_(*source_),
        interpreter_(options, shape_.dialect.mark, warn),
        parser_(MakeParser(shape_, {options, warn, lines_, interpreter_})) {
    if (shape_.format != InputFormat::kAuto) summary().format = NameOf(shape_.format);
  }

  const InputRecord* Next() override {
    while (const std::optional<std::string_view> line = lines_.Next()) {
      ++summary().lines;
      line_number_ = lines_.line_number();
      const std::optional<Skip> skip = Trimmed(*line).empty() ? Skip::kHeading : Read(*line);
      if (!skip) return &record_;
      ++summary().skipped_for(*skip);
    }
    return nullptr;
  }

  std::string Place() const override { return "line " + std::to_string(line_number_); }

  std::string Expectation() const override {
    if (shape_.first_line.empty()) return "the input is empty";
    return "expected " + parser_->Expectation() + "; the first line is " + Quote(shape_.first_line);
  }

 private:
  std::optional<Skip> Read(std::string_view line) {
    try {
      if (Contains(line, '\0')) throw Malformed("it has a zero byte");
      fields_.Clear();
      std::optional<Skip> skip = parser_->Parse(line, fields_);
      if (!skip) skip = interpreter_.Interpret(fields_, record_);
      if (!skip) NoteRequest(line);
      malformed_run_ = 0;
      return skip;
    } catch (const Malformed& fault) {
      // A row that went on to other lines has left this one behind.
      return Refuse(fault.what(), lines_.line_number() == line_number_ ? line : "");
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(Place() + ": " + error.what());
    }
  }

  void NoteRequest(std::string_view line) {
    has_requests_ = true;
    if (lines_.has_ending()) return;
    record_.may_be_cut_off = true;
    // A server ends every line, but an editor may not.
    const std::string_view size = fields_.text(Role::kSize);
    if (shape_.format != InputFormat::kCsv &&
        size.data() + size.size() == line.data() + line.size()) {
      warn_(Place() + " has no ending, so its size may be cut short");
    }
  }

  Skip Refuse(std::string_view fault, std::string_view line) {
    if (!lines_.has_ending() && has_requests_) return Skip::kCutOff;
    const auto message = [&] {
      return Place() + ": " + std::string(fault) + (line.empty() ? "" : ", in " + Quote(line));
    };
    if (is_strict_)
      throw std::runtime_error(message() + "; --malformed skip leaves out such lines");
    if (++malformed_run_ == kMaxMalformedRun) {
      throw std::runtime_error(message() + "; that is " + std::to_string(kMaxMalformedRun) +
                               " malformed lines in a row: " + Expectation());
    }
    if (summary().skipped_for(Skip::kMalformed) == 0) warn_("skipping " + message());
    return Skip::kMalformed;
  }

  const std::unique_ptr<ByteSource> source_;
  const Warn& warn_;
  const Shape shape_;
  const bool is_strict_;
  LineReader lines_;
  Interpreter interpreter_;
  const std::unique_ptr<LineParser> parser_;
  Fields fields_;
  InputRecord record_;
  uint64_t line_number_ = 0;  // Where the present row starts.
  uint64_t malformed_run_ = 0;
  bool has_requests_ = false;
};

}  // namespace

std::unique_ptr<RecordReader> ReadText(std::unique_ptr<ByteSource> source,
                                       const InputOptions& options, const Warn& warn) {
  return std::make_unique<TextReader>(std::move(source), options, warn);
}

}  // namespace pannier
