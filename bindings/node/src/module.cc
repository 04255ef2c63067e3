// The addon's entry point, which runs once in each thread that loads it.

#include "call.h"

namespace pannier::node {
namespace {

napi_value LastError(const Call& call) { return call.String(pannier_last_error()); }

napi_value Version(const Call& call) { return call.String(pannier_version()); }

constexpr std::array kFunctions = {Function{"lastError", Callback<LastError>},
                                   Function{"version", Callback<Version>}};

napi_value Initialise(napi_env env, napi_value exports) try {
  Export(env, exports, kFunctions);
  Export(env, exports, CacheFunctions());
  Export(env, exports, AccessFunctions());
  Export(env, exports, ClaimFunctions());
  Export(env, exports, EventFunctions());
  Export(env, exports, FutureFunctions());
  Export(env, exports, OperatingFunctions());
  return exports;
} catch (const std::exception& error) {
  napi_throw_error(env, nullptr, error.what());
  return nullptr;
}

}  // namespace
}  // namespace pannier::node

NAPI_MODULE_INIT() { return pannier::node::Initialise(env, exports); }
