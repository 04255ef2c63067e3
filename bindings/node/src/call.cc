#include "call.h"

#include <algorithm>
#include <new>

namespace pannier::node {

void Raise(const Env& js) try {
  try {
    throw;
  } catch (const Failure& failure) {
    napi_throw(js.env(), js.Error(failure));
  } catch (const std::bad_alloc&) {
    napi_throw(js.env(), js.Error({PANNIER_OUT_OF_MEMORY, "the system is out of memory"}));
  }
} catch (const std::exception& error) {
  napi_throw_error(js.env(), nullptr, error.what());
}

void Throw(napi_status status) {
  throw std::runtime_error("Node-API failed with status " + std::to_string(status));
}

void Throw(pannier_status status) { throw Failure(status, pannier_last_error()); }

bool Env::IsUndefined(napi_value value) const {
  napi_valuetype type = napi_undefined;
  Check(napi_typeof(env_, value, &type));
  return type == napi_undefined;
}

double Env::ToNumber(napi_value value) const {
  double number = 0;
  Check(napi_get_value_double(env_, value, &number));
  return number;
}

uint64_t Env::ToCount(napi_value value) const {
  const double number = ToNumber(value);
  return number >= 0x1p64 ? PANNIER_FOREVER : static_cast<uint64_t>(std::max(0.0, number));
}

std::optional<int64_t> Env::ToInteger(napi_value value) const {
  int64_t number = 0;
  bool lossless = false;
  const bool read = napi_get_value_int64(env_, value, &number) == napi_ok ||
                    napi_get_value_bigint_int64(env_, value, &number, &lossless) == napi_ok;
  return read ? std::optional(number) : std::nullopt;
}

uint32_t Env::Length(napi_value array) const {
  uint32_t length = 0;
  Check(napi_get_array_length(env_, array, &length));
  return length;
}

napi_value Env::Element(napi_value array, uint32_t index) const {
  napi_value element = nullptr;
  Check(napi_get_element(env_, array, index, &element));
  return element;
}

napi_value Env::Boolean(bool value) const {
  napi_value result = nullptr;
  Check(napi_get_boolean(env_, value, &result));
  return result;
}

napi_value Env::Number(double value) const {
  napi_value result = nullptr;
  Check(napi_create_double(env_, value, &result));
  return result;
}

napi_value Env::Integer(int64_t value) const {
  constexpr int64_t kMaxSafeInteger = (int64_t{1} << 53) - 1;
  const bool safe = value >= -kMaxSafeInteger && value <= kMaxSafeInteger;
  napi_value result = nullptr;
  Check((safe ? napi_create_int64 : napi_create_bigint_int64)(env_, value, &result));
  return result;
}

napi_value Env::Error(const Failure& failure) const {
  return Use(Helper::kMakeError, {Number(failure.status()), String(failure.what())});
}

napi_value Env::Use(Helper helper, std::span<const napi_value> arguments) const {
  napi_value function = Element(helpers_, static_cast<uint32_t>(helper));
  napi_value result = nullptr;
  Check(napi_call_function(env_, function, function, arguments.size(), arguments.data(), &result));
  return result;
}

size_t Call::ReadAll(std::span<napi_value> arguments) const {
  size_t count = arguments.size();
  Check(napi_get_cb_info(env(), info_, &count, arguments.data(), nullptr, nullptr));
  return std::min(count, arguments.size());
}

void Export(napi_env env, napi_value exports, std::span<const Function> functions) {
  for (const Function& function : functions) {
    napi_value made = nullptr;
    Check(napi_create_function(env, function.name, NAPI_AUTO_LENGTH, function.run, nullptr, &made));
    Check(napi_set_named_property(env, exports, function.name, made));
  }
}

}  // namespace pannier::node
