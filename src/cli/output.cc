#include "cli/output.h"

#include <cerrno>
#include <cstdio>
#include <system_error>

namespace pannier {

void Print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write the output");
  }
}

void RedirectOutput(const std::string& path) {
  if (std::freopen(path.c_str(), "w", stdout) == nullptr) {
    const int cause = errno;
    throw std::system_error(cause, std::generic_category(), path + ": cannot open");
  }
}

void PrintError(std::string_view message) noexcept {
  // Where even this fails, the exit status is all that is left.
  (void)std::fprintf(stderr, "pannier: %.*s\n", static_cast<int>(message.size()), message.data());
}

void PrintWarning(const std::string& message) { PrintError("warning: " + message); }

}  // namespace pannier
