#include "replay/content_root.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <climits>
#include <cstdlib>
#include <utility>

#include "base/text.h"

namespace pannier {
namespace {

using Outcome = ContentRoot::Outcome;

// The kernel's own limit on the links in one path.
constexpr int kMaxLinks = 40;

// Leaves out any scheme and host, query and fragment.
std::string_view PathOf(std::string_view url) {
  url = url.substr(0, url.find_first_of("?#"));
  const size_t scheme_end = url.find("://");
  if (scheme_end == std::string_view::npos || url.find('/') < scheme_end) return url;
  url.remove_prefix(scheme_end + 3);
  return url.substr(std::min(url.find('/'), url.size()));
}

// A percent sign that starts no escape stands for itself.
std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  while (!text.empty()) {
    uint8_t byte = 0;
    const char* const at = text.data();
    const bool is_escape =
        text.size() >= 3 && *at == '%' && std::from_chars(at + 1, at + 3, byte, 16).ptr == at + 3;
    decoded += is_escape ? static_cast<char>(byte) : *at;
    text.remove_prefix(is_escape ? 3 : 1);
  }
  return decoded;
}

Outcome Judge(std::string_view name) {
  constexpr std::string_view kNeverInAName("/\0", 2);
  if (name == ".." || name.find_first_of(kNeverInAName) != std::string_view::npos) {
    return Outcome::kOutside;
  }
  const bool is_hidden = name.starts_with('.') && name != "." && name != ".well-known";
  return is_hidden ? Outcome::kHidden : Outcome::kFound;
}

// Why an open has just failed.
Outcome Failure(const std::string& label) {
  if (errno == ENOENT || errno == ENOTDIR || errno == ENAMETOOLONG) return Outcome::kMissing;
  if (errno == EACCES || errno == EPERM) return Outcome::kForbidden;
  // The file was swapped for a link or a socket, or is leased to another process.
  if (errno == ELOOP || errno == ENXIO || errno == EWOULDBLOCK) return Outcome::kNotRegular;
  ThrowFileError(label, "open");
}

// The name may by now be something else than the regular file that was seen there.
ContentRoot::Found OpenRegular(int folder, const std::string& name, const std::string& label) {
  File file = File::TryOpenAt(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, label);
  if (!file.is_open()) return {Failure(label)};
  const std::optional<uint64_t> size = file.Size();
  if (!size) return {Outcome::kNotRegular};
  return {.file = std::move(file), .size = *size};
}

mode_t ModeOf(const File& file) {
  struct stat status;
  if (fstat(file.descriptor(), &status) != 0) ThrowFileError(file.path(), "open");
  return status.st_mode;
}

std::string TargetOf(const File& link) {
  std::array<char, PATH_MAX> target;
  const ssize_t length = readlinkat(link.descriptor(), "", target.data(), target.size());
  if (length < 0) ThrowFileError(link.path(), "follow the link");
  return {target.data(), static_cast<size_t>(length)};
}

}  // namespace

ContentRoot::ContentRoot(const std::string& folder)
    : root_(File::TryOpenAt(AT_FDCWD, folder, O_PATH | O_DIRECTORY, folder)) {
  std::array<char, PATH_MAX> path;
  if (!root_.is_open() || realpath(folder.c_str(), path.data()) == nullptr) {
    ThrowFileError(folder, "open");
  }
  real_path_ = path.data();
  if (!real_path_.ends_with('/')) real_path_ += '/';
}

ContentRoot::Found ContentRoot::Find(std::string_view key) const {
  std::vector<std::string> names;
  for (const std::string_view piece : Split(PathOf(key), '/')) {
    const Outcome outcome = Judge(names.emplace_back(PercentDecoded(piece)));
    if (outcome != Outcome::kFound) return {outcome};
  }
  if (names.empty() || names.back().empty()) names.emplace_back("index.html");
  // A log's key may start with a host and no scheme. Only the folder can tell that from a name.
  const bool may_have_host =
      names.size() > 1 && names[0] != "." && names[0].find_first_of(".:") != std::string::npos;
  std::ranges::reverse(names);
  const std::string label = "the file for " + Quote(key);
  Found found = Walk(names, label);
  if (found.outcome != Outcome::kMissing || !may_have_host) return found;
  names.pop_back();
  return Walk(std::move(names), label);
}

// The system is given one name at a time, in a folder that is already open, and follows neither a
// link nor "..": so nothing can be swapped between a check and its use. The next name is the last.
ContentRoot::Found ContentRoot::Walk(std::vector<std::string> names,
                                     const std::string& label) const {
  std::vector<File> folders;  // From below the root down to where the walk stands.
  for (int links = 0; !names.empty();) {
    const std::string name = std::move(names.back());
    names.pop_back();
    if (name.empty() || name == ".") continue;
    if (name == "..") {
      if (folders.empty()) return {Outcome::kOutside};
      folders.pop_back();
      continue;
    }
    const int folder = (folders.empty() ? root_ : folders.back()).descriptor();
    File next = File::TryOpenAt(folder, name, O_PATH | O_NOFOLLOW, label);
    if (!next.is_open()) return {Failure(label)};
    const mode_t mode = ModeOf(next);
    if (S_ISREG(mode) && names.empty()) return OpenRegular(folder, name, label);
    if (!S_ISLNK(mode)) {
      folders.push_back(std::move(next));
      continue;
    }
    if (++links > kMaxLinks) return {Outcome::kOutside};
    std::string target = TargetOf(next);
    if (target.starts_with('/')) {
      if (!(target + '/').starts_with(real_path_)) return {Outcome::kOutside};
      target.erase(0, real_path_.size());
      folders.clear();
    }
    const std::vector<std::string_view> pieces = Split(target, '/');
    for (size_t i = pieces.size(); i-- != 0;) names.emplace_back(pieces[i]);
  }
  return {Outcome::kNotRegular};
}

std::optional<std::string> ContentRoot::Read(std::string_view key) const {
  const Found found = Find(key);
  if (found.outcome != Outcome::kFound) return std::nullopt;
  std::string contents(found.size + 1, '\0');
  if (found.file.ReadAt(0, contents) != found.size) return std::nullopt;
  contents.pop_back();
  return contents;
}

}  // namespace pannier
