#ifndef PANNIER_ENGINE_FLEET_REDIS_OPENSSL_H_
#define PANNIER_ENGINE_FLEET_REDIS_OPENSSL_H_

#include <cstdint>

namespace pannier::redis {

// The part of OpenSSL's ABI that TLS needs, which is the same from 1.1.1 to 3. The library is
// loaded only for rediss://, so neither a build nor any other program needs it.
struct OpenSsl {
  static constexpr int kVerifyPeer = 1;
  static constexpr int kFileTypePem = 1;
  static constexpr int kErrorWantRead = 2;
  static constexpr int kErrorWantWrite = 3;
  static constexpr int kControlMode = 33;
  static constexpr int kControlSetHostName = 55;
  static constexpr int kControlSetMinVersion = 123;
  static constexpr long kModePartialWrite = 1;
  static constexpr long kTls12 = 0x0303;

  // Under NetworkMutex. Throws a ServerError where the system has no OpenSSL.
  static const OpenSsl& Get();

  const void* (*client_method)();
  void* (*context_new)(const void* method);
  void (*context_free)(void* context);
  long (*context_control)(void* context, int command, long number, void* pointer);
  void (*set_verify)(void* context, int mode, void* callback);
  int (*set_default_verify_paths)(void* context);
  int (*load_verify_locations)(void* context, const char* file, const char* folder);
  void (*set_password_callback)(void* context, int (*callback)(char*, int, int, void*));
  int (*use_certificate_chain_file)(void* context, const char* file);
  int (*use_private_key_file)(void* context, const char* file, int type);

  void* (*ssl_new)(void* context);
  void (*ssl_free)(void* ssl);
  long (*control)(void* ssl, int command, long number, void* pointer);
  int (*set_descriptor)(void* ssl, int descriptor);
  int (*set_host)(void* ssl, const char* name);
  void* (*parameters)(void* ssl);
  int (*set_ip)(void* parameters, const char* address);
  int (*connect)(void* ssl);
  int (*read)(void* ssl, void* buffer, int size);
  int (*write)(void* ssl, const void* bytes, int size);
  int (*get_error)(const void* ssl, int result);
  long (*get_verify_result)(const void* ssl);

  const char* (*describe_verify_result)(long result);
  unsigned long (*take_error)();
  void (*clear_errors)();
  const char* (*describe_error)(unsigned long error);
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_OPENSSL_H_
