#ifndef PANNIER_TESTS_FORMAT_SCRATCH_FOLDER_H_
#define PANNIER_TESTS_FORMAT_SCRATCH_FOLDER_H_

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>
#include <string>
#include <string_view>

namespace pannier {

inline std::string ReadWholeFile(const std::string& path) {
  return (std::ostringstream() << std::ifstream(path).rdbuf()).str();
}

// A temporary folder, removed with all that it holds.
class ScratchFolder {
 public:
  ScratchFolder() { EXPECT_NE(mkdtemp(path_.data()), nullptr); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() { std::filesystem::remove_all(path_); }

  const std::string& path() const { return path_; }
  std::string operator/(std::string_view name) const { return path_ + "/" + std::string(name); }

  // Makes the folders on the way, and returns the file's path.
  std::string Write(std::string_view name, std::string_view contents) const {
    const std::filesystem::path file = *this / name;
    std::filesystem::create_directories(file.parent_path());
    // Some file systems sync a file that is truncated and written again.
    std::filesystem::remove(file);
    std::ofstream(file) << contents;
    return file;
  }

  std::set<std::string> Names() const {
    std::set<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(path_)) {
      names.insert(entry.path().filename());
    }
    return names;
  }

 private:
  std::string path_ = testing::TempDir() + "/pannier-XXXXXX";
};

}  // namespace pannier

#endif  // PANNIER_TESTS_FORMAT_SCRATCH_FOLDER_H_
