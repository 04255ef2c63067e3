#ifndef PANNIER_TESTS_REPLAY_SCRATCH_FILE_H_
#define PANNIER_TESTS_REPLAY_SCRATCH_FILE_H_

#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

namespace pannier {

// A temporary file with the given contents.
class ScratchFile {
 public:
  explicit ScratchFile(std::string_view contents = "") {
    const int descriptor = mkstemp(path_.data());
    EXPECT_EQ(write(descriptor, contents.data(), contents.size()),
              static_cast<ssize_t>(contents.size()));
    close(descriptor);
  }
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() { unlink(path_.c_str()); }

  const std::string& path() const { return path_; }

 private:
  std::string path_ = testing::TempDir() + "/pannier-XXXXXX";
};

}  // namespace pannier

#endif  // PANNIER_TESTS_REPLAY_SCRATCH_FILE_H_
