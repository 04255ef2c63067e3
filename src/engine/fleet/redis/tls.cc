#include "engine/fleet/redis/tls.h"

#include <arpa/inet.h>
#include <poll.h>

#include <algorithm>
#include <new>

#include "base/text.h"
#include "engine/fleet/redis/openssl.h"
#include "engine/fleet/redis/server_error.h"

namespace pannier::redis {
namespace {

using Kind = ServerError::Kind;

constexpr size_t kLargestWrite = 1 << 20;

// Gives one thread at a time the use of OpenSSL.
class Library {
 public:
  const OpenSsl* operator->() const { return &api_; }

  [[noreturn]] void Fail(Kind kind, const std::string& what) const {
    const char* const reason = api_.describe_error(api_.take_error());
    throw ServerError(kind, reason != nullptr ? what + ": " + reason : what);
  }

 private:
  const MutexLock lock_{NetworkMutex()};
  const OpenSsl& api_ = OpenSsl::Get();
};

}  // namespace

bool IsIpAddress(const std::string& host) {
  in6_addr address = {};
  return inet_pton(AF_INET, host.c_str(), &address) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &address) == 1;
}

void TlsContext::Free::operator()(void* context) const { Library()->context_free(context); }
void TlsStream::Free::operator()(void* ssl) const { Library()->ssl_free(ssl); }

TlsContext::TlsContext(const FleetOptions& options) {
  const Library ssl;
  ssl->clear_errors();
  context_.reset(ssl->context_new(ssl->client_method()));
  void* const context = context_.get();
  if (context == nullptr) ssl.Fail(Kind::kLost, "cannot set up TLS");
  ssl->context_control(context, OpenSsl::kControlSetMinVersion, OpenSsl::kTls12, nullptr);
  ssl->context_control(context, OpenSsl::kControlMode, OpenSsl::kModePartialWrite, nullptr);
  ssl->set_verify(context, OpenSsl::kVerifyPeer, nullptr);
  // Otherwise it would ask for an encrypted key's password at the terminal.
  ssl->set_password_callback(context, [](char*, int, int, void*) { return 0; });

  const auto require = [&](int result, const char* setting, const std::string& path) {
    if (result != 1) ssl.Fail(Kind::kRejected, std::string("cannot use ") + setting + Quote(path));
  };
  if (options.ca_file.empty()) {
    ssl->set_default_verify_paths(context);
  } else {
    require(ssl->load_verify_locations(context, options.ca_file.c_str(), nullptr), "fleet.ca_file ",
            options.ca_file);
  }
  if (options.cert_file.empty()) return;
  require(ssl->use_certificate_chain_file(context, options.cert_file.c_str()), "fleet.cert_file ",
          options.cert_file);
  const std::string& key = options.key_file.empty() ? options.cert_file : options.key_file;
  require(ssl->use_private_key_file(context, key.c_str(), OpenSsl::kFileTypePem), "the key in ",
          key);
}

template <typename Call>
Transfer TlsStream::Attempt(Call call) {
  const Library ssl;
  ssl->clear_errors();
  const int result = call(ssl);
  if (result > 0) return {.bytes = static_cast<size_t>(result)};
  const int error = ssl->get_error(ssl_.get(), result);
  if (error == OpenSsl::kErrorWantRead) return {.wait_for = POLLIN};
  if (error == OpenSsl::kErrorWantWrite) return {.wait_for = POLLOUT};
  if (const long verdict = ssl->get_verify_result(ssl_.get()); verdict != 0) {
    throw ServerError(Kind::kRejected, std::string("the server's certificate is not trusted: ") +
                                           ssl->describe_verify_result(verdict));
  }
  ssl.Fail(Kind::kLost, "the TLS connection has ended");
}

TlsStream::TlsStream(const TlsContext& context, const Socket& socket, const std::string& host,
                     Waiter& waiter, Nanos deadline) {
  {
    const Library ssl;
    ssl_.reset(ssl->ssl_new(context.context_.get()));
    void* const own = ssl_.get();
    if (own == nullptr || ssl->set_descriptor(own, socket.descriptor()) != 1)
      throw std::bad_alloc();
    const bool is_named = IsIpAddress(host)
                              ? ssl->set_ip(ssl->parameters(own), host.c_str()) == 1
                              : ssl->set_host(own, host.c_str()) == 1 &&
                                    ssl->control(own, OpenSsl::kControlSetHostName, 0,
                                                 const_cast<char*>(host.c_str())) == 1;
    if (!is_named) ssl.Fail(Kind::kRejected, "cannot verify the host " + Quote(host));
  }
  const auto shake_hands = [&](const Library& ssl) { return ssl->connect(ssl_.get()); };
  while (const short events = Attempt(shake_hands).wait_for) {
    if (!waiter.Await(socket.descriptor(), events, deadline)) {
      throw ServerError(Kind::kSilent, "no answer to the TLS handshake");
    }
  }
}

Transfer TlsStream::Read(std::span<char> buffer) {
  return Attempt([&](const Library& ssl) {
    return ssl->read(ssl_.get(), buffer.data(), static_cast<int>(buffer.size()));
  });
}

Transfer TlsStream::Write(std::string_view bytes) {
  const auto size = static_cast<int>(std::min(bytes.size(), kLargestWrite));
  return Attempt([&](const Library& ssl) { return ssl->write(ssl_.get(), bytes.data(), size); });
}

}  // namespace pannier::redis
