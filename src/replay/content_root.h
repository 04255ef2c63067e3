#ifndef PANNIER_REPLAY_CONTENT_ROOT_H_
#define PANNIER_REPLAY_CONTENT_ROOT_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/file.h"

namespace pannier {

// A folder of files that keys name as URLs do. Keys come from logs, and so from anyone: no key,
// link or change to the folder meanwhile makes this read a file outside it.
class ContentRoot {
 public:
  enum class Outcome {
    kFound,
    kMissing,
    kOutside,     // The key has "..", an encoded slash or a NUL, or a link leads out or in circles.
    kHidden,      // A name in the key starts with a dot, as ".git" and ".env" do.
    kNotRegular,  // A folder, FIFO, socket or device.
    kForbidden,
  };

  struct Found {
    Outcome outcome = Outcome::kFound;
    File file = {};
    uint64_t size = 0;
  };

  // Each of these throws std::system_error where the system fails for a cause that is no Outcome.
  explicit ContentRoot(const std::string& folder);

  Found Find(std::string_view key) const;

  // Nothing where the file is not found, or changes its length while it is read.
  std::optional<std::string> Read(std::string_view key) const;

 private:
  Found Walk(std::vector<std::string> names, const std::string& label) const;

  File root_;
  std::string real_path_;  // Ends in a slash.
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_CONTENT_ROOT_H_
