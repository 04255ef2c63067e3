#include "replay/input/reading.h"

#include <exception>
#include <sstream>

namespace pannier {
namespace {

template <typename ReadWith>
std::string Outcome(ReadWith read) {
  std::string warnings;
  try {
    const Reading reading = read([&](const std::string& note) { warnings += note + "\n"; });
    return warnings + RequestsOf(reading.trace);
  } catch (const std::exception& error) {
    return error.what();
  }
}

}  // namespace

std::string RequestsOf(const Trace& trace) {
  std::ostringstream text;
  Trace::Reader reader(trace);
  for (uint64_t i = 0; i < trace.requests(); ++i) {
    const Request request = reader.Next();
    text.precision(13);
    text << request.time << ' ' << trace.key_text(request.key) << ' ' << request.size << ' ';
    text.precision(6);
    text << request.cost << ';';
  }
  return text.str();
}

std::string Read(std::string_view bytes, const InputOptions& options) {
  return Outcome([&](const Warn& warn) { return ReadBytes(bytes, options, warn); });
}

std::string ReadPaths(const std::vector<std::string>& paths, const InputOptions& options) {
  return Outcome([&](const Warn& warn) { return ReadFiles(paths, options, warn); });
}

std::string SummaryOf(std::string_view bytes, const InputOptions& options) {
  return ReadBytes(bytes, options, [](const std::string&) {}).summary.ToString();
}

InputOptions WithColumns(std::initializer_list<std::string_view> choices) {
  InputOptions options;
  for (const std::string_view text : choices) options.columns.push_back(ColumnChoice::Parse(text));
  return options;
}

}  // namespace pannier
