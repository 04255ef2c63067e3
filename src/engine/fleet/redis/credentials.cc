#include "engine/fleet/redis/credentials.h"

#include <system_error>

#include "base/file.h"
#include "base/text.h"
#include "base/utf8.h"
#include "engine/fleet/redis/server_error.h"

namespace pannier::redis {
namespace {

constexpr size_t kLongestPassword = 64 << 10;

// The first line, without what editors put round it.
std::string ReadPassword(const std::string& path) try {
  std::string text(kLongestPassword, '\0');
  text.resize(File::OpenToRead(path).ReadAt(0, text));
  if (text.starts_with(kByteOrderMark)) text.erase(0, kByteOrderMark.size());
  text = text.substr(0, text.find_first_of("\r\n"));
  if (!text.empty()) return text;
  throw ServerError(ServerError::Kind::kRejected,
                    "fleet.password_file " + Quote(path) + " is empty");
} catch (const std::system_error& error) {
  throw ServerError(ServerError::Kind::kRejected, "cannot read fleet.password_file " + Quote(path) +
                                                      ": " + error.code().message());
}

}  // namespace

std::shared_ptr<const Credentials> Credentials::Read(const FleetOptions& options, bool with_tls) {
  auto credentials = std::make_shared<Credentials>();
  if (!options.password_file.empty()) credentials->password = ReadPassword(options.password_file);
  if (with_tls) credentials->tls = std::make_unique<TlsContext>(options);
  return credentials;
}

}  // namespace pannier::redis
