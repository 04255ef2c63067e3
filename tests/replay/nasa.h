#ifndef PANNIER_TESTS_REPLAY_NASA_H_
#define PANNIER_TESTS_REPLAY_NASA_H_

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <string>

#include "replay/input/read_trace.h"

namespace pannier {

// A test that runs where PANNIER_TRACES names a folder, which must hold nasa.csv[.zst].
class NasaTest : public testing::Test {
 protected:
  void SetUp() override {
    const char* const folder = std::getenv("PANNIER_TRACES");
    if (folder == nullptr || *folder == '\0') GTEST_SKIP() << "PANNIER_TRACES is not set";
    std::string path = std::filesystem::path(folder) / "nasa.csv";
    if (!std::filesystem::exists(path)) path += ".zst";
    nasa_ = ReadTrace({&path, 1}, [](const std::string& warning) { ADD_FAILURE() << warning; });
  }

  Trace nasa_;
};

}  // namespace pannier

#endif  // PANNIER_TESTS_REPLAY_NASA_H_
