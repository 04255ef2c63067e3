// Runs the built program through a shell, as its users do.
#ifndef PANNIER_TESTS_CLI_SHELL_H_
#define PANNIER_TESTS_CLI_SHELL_H_

#include <gtest/gtest.h>
#include <sys/wait.h>

#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>
#include <string>

#include "replay/scratch_file.h"

namespace pannier {

using Json = nlohmann::json;

// 1,000 unique bytes. With room for all, the third and the fourth request hit.
inline constexpr const char* kTrace =
    "time,key,size,cost\n1,a,100,1\n2,b,900,2\n3,a,100,1\n4,a,100,4\n";

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

inline std::string Contents(const ScratchFile& file) {
  return (std::ostringstream() << std::ifstream(file.path()).rdbuf()).str();
}

inline Outcome Shell(const std::string& script, const std::string& input = kTrace) {
  const ScratchFile in(input);
  const ScratchFile out;
  const ScratchFile err;
  const std::string command = "pannier() { '" PANNIER_PROGRAM "' \"$@\"; }; { " + script +
                              "; } <'" + in.path() + "' >'" + out.path() + "' 2>'" + err.path() +
                              "'";
  const int status = std::system(command.c_str());  // NOLINT(cert-env33-c): a shell is the point.
  return {WEXITSTATUS(status), Contents(out), Contents(err)};
}

inline Json JsonOf(const std::string& script) {
  const Outcome outcome = Shell(script + " --format json");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_EQ(outcome.err, "");
  return Json::parse(outcome.out);
}

inline testing::AssertionResult Has(const std::string& text, std::string_view part) {
  return testing::AssertionResult(text.find(part) != std::string::npos) << text << "\nfor " << part;
}

}  // namespace pannier

#endif  // PANNIER_TESTS_CLI_SHELL_H_
