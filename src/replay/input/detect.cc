#include "replay/input/detect.h"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

#include "replay/input/csv_dialect.h"
#include "replay/input/line_reader.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

constexpr size_t kHeadLines = 200;

constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kOtherKinds = {{
    {"PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"},
    {"\xd0\xcf\x11\xe0", "a workbook; save it as CSV"},
    {"PAR1\x15", "Parquet; export it as CSV"},
    {"BZh91AY", "bzip2; decompress it into a pipe"},
    {"\xfd\x37zXZ", "xz; decompress it into a pipe"},
    {"\x04\x22\x4d\x18", "LZ4; decompress it into a pipe"},
    {"\x1f\x8b\x08", "compressed twice; decompress it into a pipe"},
}};

void CheckIsText(std::string_view bytes) {
  constexpr size_t kTarMagicPlace = 257;
  for (const auto& [magic, kind] : kOtherKinds) {
    if (bytes.starts_with(magic)) throw std::runtime_error("it is " + std::string(kind));
  }
  if (bytes.find(std::string_view("ustar", 5), kTarMagicPlace) == kTarMagicPlace &&
      bytes[kTarMagicPlace - 1] == '\0') {
    throw std::runtime_error("it is a tar archive; unpack it");
  }
  // An eighth of random bytes are such. Runs of zeros are left out, since crashes put them in logs.
  constexpr ptrdiff_t kBytesForEachControl = 20;
  const ptrdiff_t controls = std::ranges::count_if(
      bytes, [](char c) { return IsControl(c) && !Contains(std::string_view("\0\t\n\r", 4), c); });
  if (controls * kBytesForEachControl > std::ssize(bytes)) {
    throw std::runtime_error(
        "it is binary, and neither oracleGeneral nor a recording; it starts with " +
        Quote(bytes.substr(0, 24)));
  }
}

std::optional<InputFormat> FormatOfLine(std::string_view line) {
  if (IsW3cFieldsLine(line)) return InputFormat::kW3c;
  if (IsJsonLine(line)) return InputFormat::kJson;
  if (IsSquidLine(line)) return InputFormat::kSquid;
  return CommonLogFormatOf(line);
}

void CheckIsNotOneJsonValue(std::string_view first) {
  std::string_view rest = first;
  const bool is_array = Take(rest, "[") && (rest.empty() || IsJsonLine(rest));
  if (!is_array && first != "{") return;
  throw std::runtime_error("it is JSON, but not an object on each line; pipe it through jq -c " +
                           std::string(is_array ? "'.[]'" : "."));
}

}  // namespace

std::vector<std::string> PeekLines(ByteSource& source) {
  const std::string_view start = source.Peek(kHeadSize);
  CheckIsText(start.substr(0, kHeadSize));
  std::vector<std::string> head;
  // Only long lines, or many blank ones, need more than the first look.
  for (size_t size = kHeadSize;; size *= 2) {
    const std::string_view bytes = source.Peek(size).substr(0, size);
    const std::unique_ptr<ByteSource> copy = OpenMemory(bytes);
    LineReader lines(*copy);
    size_t filled = 0;
    head.clear();
    while (filled < kHeadLines) {
      const std::optional<std::string_view> line = lines.Next();
      if (!line || (!lines.has_ending() && bytes.size() == size)) break;
      filled += Trimmed(head.emplace_back(*line)).empty() ? 0 : 1;
    }
    if (filled != 0 || bytes.size() < size) return head;
    if (size > kMaxLineSize) throw std::runtime_error("it starts with over 1MiB of blank lines");
  }
}

InputFormat DetectFormat(Head head, const InputOptions& options) {
  const std::string_view first =
      Trimmed(*std::ranges::find_if(head, [](auto& line) { return !Trimmed(line).empty(); }));
  CheckIsNotOneJsonValue(first);
  // Whichever starts sooner: a table may quote a log, and a log may have a line that looks like
  // one.
  const std::optional<CsvDialect> table = CsvDialectOf(head, options);
  const bool is_table = table && table->is_certain;
  for (const std::string& line : is_table ? head.first(table->first_line) : head) {
    if (const std::optional<InputFormat> format = FormatOfLine(line)) return *format;
  }
  if (is_table) return InputFormat::kCsv;
  if (IsKeyList(head)) return InputFormat::kKeys;
  if (table && !Contains(first, '[')) return InputFormat::kCsv;
  throw std::runtime_error("its format is not known. The first line is " + Quote(first) +
                           "; expected a common, combined, Squid, W3C or JSON log, rows of "
                           "time,key,size[,cost], or a key "
                           "on each line. --log-format or --input-format can say what it is");
}

}  // namespace pannier
