// A call from JavaScript: its arguments, its result, and the errors that end it.
//
// The addon's only caller is lib/, which checks what users give it. No function here runs a user's
// JavaScript, so nothing can close a cache or move a Buffer while one of them uses it.
#ifndef PANNIER_BINDINGS_NODE_CALL_H_
#define PANNIER_BINDINGS_NODE_CALL_H_

#include <node_api.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>

#include "pannier/pannier.h"

namespace pannier::node {

// The status of a call on a closed cache, which the C ABI has no need of.
constexpr int kClosed = -1;

// Becomes a PannierError.
class Failure : public std::runtime_error {
 public:
  Failure(int status, const std::string& message) : runtime_error(message), status_(status) {}
  int status() const { return status_; }

 private:
  int status_;
};

[[noreturn]] void Throw(napi_status status);
[[noreturn]] void Throw(pannier_status status);

// Each of these throws unless all is well.
inline void Check(napi_status status) {
  if (status != napi_ok) Throw(status);
}
inline void Check(pannier_status status) {
  if (status != PANNIER_OK) Throw(status);
}

// True for PANNIER_OK and false for PANNIER_MISS. It throws for the rest.
inline bool Found(pannier_status status) {
  if (status != PANNIER_MISS) Check(status);
  return status == PANNIER_OK;
}

// In blocks, of which the last overlaps the others, since a loop over the rest costs as much again.
inline bool IsAscii(std::string_view text) {
  using Block [[gnu::vector_size(16)]] = uint64_t;
  if (text.size() < sizeof(Block)) {
    return std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; });
  }
  Block bits;
  const char* const last = text.data() + text.size() - sizeof bits;
  std::memcpy(&bits, last, sizeof bits);
  for (const char* next = text.data(); next < last; next += sizeof bits) {
    Block block;
    std::memcpy(&block, next, sizeof block);
    bits |= block;
  }
  return ((bits[0] | bits[1]) & 0x8080'8080'8080'8080) == 0;
}

// The JavaScript functions that lib/addon.js lends to the addon, as elements of each call's `this`.
// The addon keeps none of them, since several copies of lib/ may share it, as under Jest.
enum class Helper : uint32_t {
  kMakeError,
  kParseJson,
  kAllocateBuffer,
  kMakeSerialized,
  kMakeArray
};

// One thread's JavaScript engine, and the helpers of the copy of lib/ that called.
class Env {
 public:
  Env(napi_env env, napi_value helpers) : env_(env), helpers_(helpers) {}
  napi_env env() const { return env_; }
  napi_value helpers() const { return helpers_; }

  bool IsUndefined(napi_value value) const;
  double ToNumber(napi_value value) const;
  // From 0 up, without a fraction. Infinity gives PANNIER_FOREVER.
  uint64_t ToCount(napi_value value) const;
  // From a whole number or a BigInt, either of which fits. Empty for another type.
  std::optional<int64_t> ToInteger(napi_value value) const;
  uint32_t Length(napi_value array) const;
  napi_value Element(napi_value array, uint32_t index) const;

  napi_value Boolean(bool value) const;
  napi_value Number(double value) const;
  // A number where that is exact, or else a BigInt.
  napi_value Integer(int64_t value) const;
  napi_value String(std::string_view utf8) const {
    // V8 only copies Latin-1, where it would decode UTF-8.
    const auto create = IsAscii(utf8) ? napi_create_string_latin1 : napi_create_string_utf8;
    napi_value result = nullptr;
    Check(create(env_, utf8.data(), utf8.size(), &result));
    return result;
  }
  napi_value Error(const Failure& failure) const;

  napi_value Use(Helper helper, std::span<const napi_value> arguments) const;
  napi_value Use(Helper helper, std::initializer_list<napi_value> arguments) const {
    return Use(helper, std::span(arguments));
  }

  // Gives `object` to the garbage collector, or to the end of the thread if that comes first.
  template <typename T>
  napi_value Wrap(std::unique_ptr<T> object) const {
    const auto destroy = [](napi_env, void* data, void*) { delete static_cast<T*>(data); };
    napi_value external = nullptr;
    Check(napi_create_external(env_, object.get(), destroy, nullptr, &external));
    [[maybe_unused]] const T* const given = object.release();
    return external;
  }

  template <typename T>
  T& Unwrap(napi_value external) const {
    void* data = nullptr;
    Check(napi_get_value_external(env_, external, &data));
    return *static_cast<T*>(data);
  }

 private:
  friend class Call;

  napi_env env_;
  napi_value helpers_;
};

class Call : public Env {
 public:
  static constexpr size_t kMostArguments = 4;

  // It reads `count` arguments. It cannot fail, since Node-API refuses only null pointers here.
  Call(napi_env env, napi_callback_info info, size_t count) : Env(env, nullptr), info_(info) {
    napi_get_cb_info(env, info, &count, arguments_.data(), &helpers_, nullptr);
  }

  // Those that the caller left out are undefined.
  napi_value operator[](size_t index) const { return arguments_[index]; }

  // For a function that takes more. Returns how many there are, as far as they fit.
  size_t ReadAll(std::span<napi_value> arguments) const;

 private:
  napi_callback_info info_;
  std::array<napi_value, kMostArguments> arguments_;
};

// Raises the C++ exception in JavaScript. One that is already pending there stays as it is.
void Raise(const Env& js);

// Makes a function callable from JavaScript. It may throw, and a null result is undefined.
template <napi_value (*kRun)(const Call& call), size_t kArguments = Call::kMostArguments>
napi_value Callback(napi_env env, napi_callback_info info) {
  const Call call(env, info, kArguments);
  try {
    return kRun(call);
  } catch (const std::exception&) {
    Raise(call);
    return nullptr;
  }
}

struct Function {
  const char* name;
  napi_callback run;
};

void Export(napi_env env, napi_value exports, std::span<const Function> functions);

std::span<const Function> CacheFunctions();
std::span<const Function> AccessFunctions();
std::span<const Function> ClaimFunctions();
std::span<const Function> EventFunctions();
std::span<const Function> FutureFunctions();
std::span<const Function> OperatingFunctions();

}  // namespace pannier::node

#endif  // PANNIER_BINDINGS_NODE_CALL_H_
