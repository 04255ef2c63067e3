#ifndef PANNIER_TESTS_REPLAY_REAL_TRACES_H_
#define PANNIER_TESTS_REPLAY_REAL_TRACES_H_

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#include "replay/input/read_trace.h"

namespace pannier {

inline Trace ReadWithoutWarning(const std::vector<std::string>& paths) {
  return ReadFiles(paths, {}, [](const std::string& warning) { ADD_FAILURE() << warning; }).trace;
}

// A test that runs where PANNIER_TRACES names a folder with NAME.csv[.zst] files.
class RealTracesTest : public testing::Test {
 protected:
  void SetUp() override {
    const char* const folder = std::getenv("PANNIER_TRACES");
    if (folder == nullptr || *folder == '\0') GTEST_SKIP() << "PANNIER_TRACES is not set";
    folder_ = folder;
  }

  Trace ReadNamed(const std::string& name) const {
    std::string path = folder_ / (name + ".csv");
    if (!std::filesystem::exists(path)) path += ".zst";
    return ReadWithoutWarning({path});
  }

  std::filesystem::path folder_;
};

}  // namespace pannier

#endif  // PANNIER_TESTS_REPLAY_REAL_TRACES_H_
