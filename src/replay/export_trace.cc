#include "replay/export_trace.h"

#include <array>
#include <charconv>
#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/text.h"
#include "replay/input/csv_row.h"
#include "replay/input/oracle_general.h"

namespace pannier {
namespace {

constexpr size_t kPieceSize = size_t{64} << 10;
constexpr double kMicrosecond = 1e-6;

template <typename AppendRequest>
void WriteRequests(const Trace& trace, std::string piece, const WriteBytes& write,
                   AppendRequest append) {
  Trace::Reader reader(trace);
  for (uint64_t i = 0; i < trace.requests(); ++i) {
    append(piece, reader.Next(), i);
    if (piece.size() < kPieceSize) continue;
    write(piece);
    piece.clear();
  }
  write(piece);
}

template <typename Number, typename... Style>
void AppendNumber(std::string& text, Number number, Style... style) {
  std::array<char, 320> digits;  // The largest double, with six decimals.
  text.append(digits.begin(), std::to_chars(digits.begin(), digits.end(), number, style...).ptr);
}

void AppendTime(std::string& text, double time) {
  AppendNumber(text, time, std::chars_format::fixed, 6);
  while (text.back() == '0') text.pop_back();
  if (text.back() == '.') text.pop_back();
}

// Rounding in the trace may have left a time just short of zero, or of a whole second.
double TimeOf(const Request& request) { return request.time > 0 ? request.time : 0; }
double SecondOf(const Request& request) { return std::floor(TimeOf(request) + 100 * kMicrosecond); }

void WarnOfLosses(const Trace& trace, const Warn& warn) {
  if (trace.steps() != trace.requests()) {
    warn("the recording's puts, erases and lifetimes are left out, and every miss will store");
  }
  if (trace.provenance().sample != 1) {
    warn("the output is a sample of the keys and cannot say so; scale budgets by its share");
  }
}

// Keys that are all numbers stay so. Otherwise they are counted from 1.
std::vector<uint64_t> NumbersOfKeys(const Trace& trace) {
  std::vector<uint64_t> numbers(trace.unique_keys());
  bool all_are_numbers = true;
  for (uint32_t key = 0; key < numbers.size() && all_are_numbers; ++key) {
    const std::string_view text = trace.key_text(key);
    std::from_chars(text.data(), text.data() + text.size(), numbers[key]);
    all_are_numbers = std::to_string(numbers[key]) == text;
  }
  for (size_t key = 0; key < numbers.size() && !all_are_numbers; ++key) numbers[key] = key + 1;
  return numbers;
}

}  // namespace

void ExportCsv(const Trace& trace, const WriteBytes& write, const Warn& warn) {
  WarnOfLosses(trace, warn);
  const auto append = [&](std::string& text, const Request& request, uint64_t /*place*/) {
    AppendTime(text, TimeOf(request));
    AppendKeyField(text += ',', trace.key_text(request.key));
    AppendNumber(text += ',', request.size);
    AppendNumber(text += ',', request.cost, std::chars_format::fixed);
    text += '\n';
  };
  WriteRequests(trace, "time,key,size,cost\n", write, append);
}

void ExportOracleGeneral(const Trace& trace, const WriteBytes& write, const Warn& warn) {
  std::vector<int64_t> next(trace.requests(), OracleRecord::kNever);
  std::vector<int64_t> last(trace.unique_keys(), OracleRecord::kNever);
  bool has_costs = false;
  bool has_empty_values = false;
  Trace::Reader reader(trace);
  for (int64_t place = 0; place < std::ssize(next); ++place) {
    const Request request = reader.Next();
    if (request.size > UINT32_MAX || SecondOf(request) > UINT32_MAX) {
      throw std::runtime_error("the " + std::string(request.size > UINT32_MAX ? "size" : "time") +
                               " of " + Quote(trace.key_text(request.key)) +
                               " is beyond the 32 bits of oracleGeneral; convert to CSV");
    }
    if (last[request.key] != OracleRecord::kNever) next[last[request.key]] = place + 1;
    last[request.key] = place;
    has_costs |= request.cost != 1;
    has_empty_values |= request.size == 0;
  }
  WarnOfLosses(trace, warn);
  if (has_costs) warn("oracleGeneral has no costs, so they are left out");
  if (has_empty_values) warn("readers of oracleGeneral will skip the requests of size 0");

  const std::vector<uint64_t> numbers = NumbersOfKeys(trace);
  WriteRequests(trace, "", write, [&](std::string& bytes, const Request& request, uint64_t place) {
    const OracleRecord record = {static_cast<uint32_t>(SecondOf(request)), numbers[request.key],
                                 static_cast<uint32_t>(request.size), next[place]};
    record.AppendTo(bytes);
  });
}

}  // namespace pannier
