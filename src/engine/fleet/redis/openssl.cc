#include "engine/fleet/redis/openssl.h"

#include <dlfcn.h>

#include <optional>
#include <string>

#include "engine/fleet/redis/server_error.h"

// Spares the host -ldl.
#pragma weak dlopen
#pragma weak dlsym

namespace pannier::redis {
namespace {

// Otherwise OpenSSL would free its state at exit, while a fleet's thread may be using it.
constexpr uint64_t kInitNoAtExit = 0x80000;

[[noreturn]] void Fail(const std::string& reason) {
  throw ServerError(ServerError::Kind::kRejected, "rediss:// needs OpenSSL: " + reason);
}

void* OpenLibrary() {
  if (dlopen == nullptr || dlsym == nullptr) Fail("this program cannot load libraries");
  int flags = RTLD_NOW | RTLD_LOCAL;
#if defined(RTLD_DEEPBIND) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  // A host such as Node exports an OpenSSL of its own, which the system's must not call.
  if (dlsym(RTLD_DEFAULT, "OPENSSL_init_crypto") != nullptr) flags |= RTLD_DEEPBIND;
#endif
  for (const char* name : {"libssl.so.3", "libssl.so.1.1"}) {
    if (void* const library = dlopen(name, flags)) return library;
  }
  Fail("neither libssl.so.3 nor libssl.so.1.1 can be loaded");
}

OpenSsl Load() {
  void* const library = OpenLibrary();
  const auto find = [&]<typename Function>(Function*& function, const char* name) {
    function = reinterpret_cast<Function*>(dlsym(library, name));
    if (function == nullptr) Fail(std::string("the system's has no ") + name);
  };
  OpenSsl api = {};
  find(api.client_method, "TLS_client_method");
  find(api.context_new, "SSL_CTX_new");
  find(api.context_free, "SSL_CTX_free");
  find(api.context_control, "SSL_CTX_ctrl");
  find(api.set_verify, "SSL_CTX_set_verify");
  find(api.set_default_verify_paths, "SSL_CTX_set_default_verify_paths");
  find(api.load_verify_locations, "SSL_CTX_load_verify_locations");
  find(api.set_password_callback, "SSL_CTX_set_default_passwd_cb");
  find(api.use_certificate_chain_file, "SSL_CTX_use_certificate_chain_file");
  find(api.use_private_key_file, "SSL_CTX_use_PrivateKey_file");
  find(api.ssl_new, "SSL_new");
  find(api.ssl_free, "SSL_free");
  find(api.control, "SSL_ctrl");
  find(api.set_descriptor, "SSL_set_fd");
  find(api.set_host, "SSL_set1_host");
  find(api.parameters, "SSL_get0_param");
  find(api.set_ip, "X509_VERIFY_PARAM_set1_ip_asc");
  find(api.connect, "SSL_connect");
  find(api.read, "SSL_read");
  find(api.write, "SSL_write");
  find(api.get_error, "SSL_get_error");
  find(api.get_verify_result, "SSL_get_verify_result");
  find(api.describe_verify_result, "X509_verify_cert_error_string");
  find(api.take_error, "ERR_get_error");
  find(api.clear_errors, "ERR_clear_error");
  find(api.describe_error, "ERR_reason_error_string");

  int (*initialise)(uint64_t options, const void* settings) = nullptr;
  find(initialise, "OPENSSL_init_ssl");
  if (initialise(kInitNoAtExit, nullptr) != 1) Fail("it does not start");
  return api;
}

}  // namespace

const OpenSsl& OpenSsl::Get() {
  static constinit std::optional<OpenSsl> api;
  if (!api) api = Load();
  return *api;
}

}  // namespace pannier::redis
