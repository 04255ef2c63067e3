#ifndef PANNIER_TESTS_CLI_IN_SHELL_H_
#define PANNIER_TESTS_CLI_IN_SHELL_H_

#include <gtest/gtest.h>
#include <sys/wait.h>

#include <cstdlib>
#include <string>

#include "format/scratch_folder.h"

namespace pannier {

// Runs scripts that call `pannier`, in a folder of their own.
class InShell : public testing::Test {
 protected:
  // Returns the exit status. Both streams go to `out`.
  int Run(const std::string& script) {
    const std::string command = "cd '" + folder.path() +
                                "'; pannier() { '" PANNIER_PROGRAM "' \"$@\"; }; (" + script +
                                ") >out 2>&1";
    const int status = std::system(command.c_str());  // NOLINT(cert-env33-c): a shell is the point.
    out = ReadWholeFile(folder / "out");
    return WEXITSTATUS(status);
  }

  const ScratchFolder folder;
  std::string out;
};

}  // namespace pannier

#endif  // PANNIER_TESTS_CLI_IN_SHELL_H_
