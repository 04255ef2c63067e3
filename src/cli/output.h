#ifndef PANNIER_CLI_OUTPUT_H_
#define PANNIER_CLI_OUTPUT_H_

#include <string>
#include <string_view>

namespace pannier {

// Writes to standard output at once. Throws std::system_error where it cannot.
void Print(std::string_view text);

// Sends standard output to a file from now on. Throws std::system_error where it cannot.
void RedirectOutput(const std::string& path);

// Each writes a line to standard error.
void PrintError(std::string_view message) noexcept;
void PrintWarning(const std::string& message);

}  // namespace pannier

#endif  // PANNIER_CLI_OUTPUT_H_
