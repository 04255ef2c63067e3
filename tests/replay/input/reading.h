#ifndef PANNIER_TESTS_REPLAY_INPUT_READING_H_
#define PANNIER_TESTS_REPLAY_INPUT_READING_H_

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "replay/input/options.h"
#include "replay/input/read_trace.h"

namespace pannier {

// "time key size cost;" for each request.
std::string RequestsOf(const Trace& trace);

// The warnings, a line each, and then the requests; or else the error.
std::string Read(std::string_view bytes, const InputOptions& options = {});
std::string ReadPaths(const std::vector<std::string>& paths, const InputOptions& options = {});

std::string SummaryOf(std::string_view bytes, const InputOptions& options = {});

InputOptions WithColumns(std::initializer_list<std::string_view> choices);

}  // namespace pannier

#endif  // PANNIER_TESTS_REPLAY_INPUT_READING_H_
