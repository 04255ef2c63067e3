#include "call.h"

#include <algorithm>
#include <new>

namespace pannier::node {
namespace {

using Helpers = std::array<napi_ref, static_cast<size_t>(Helper::kCount)>;

// Raises the C++ exception in JavaScript. One that is already pending there stays as it is.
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

napi_value Dispatch(napi_env env, napi_callback_info info) try {
  void* function = nullptr;
  const Call call(env, info, &function);
  return static_cast<const Function*>(function)->run(call);
} catch (const std::exception&) {
  Raise(Env(env));
  return nullptr;
}

}  // namespace

void Check(napi_status status) {
  if (status == napi_ok) return;
  throw std::runtime_error("Node-API failed with status " + std::to_string(status));
}

void Check(pannier_status status) {
  if (status != PANNIER_OK) throw Failure(status, pannier_last_error());
}

bool Found(pannier_status status) {
  if (status == PANNIER_MISS) return false;
  Check(status);
  return true;
}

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

napi_value Env::String(std::string_view utf8) const {
  napi_value result = nullptr;
  Check(napi_create_string_utf8(env_, utf8.data(), utf8.size(), &result));
  return result;
}

napi_value Env::Error(const Failure& failure) const {
  return Use(Helper::kMakeError, {Number(failure.status()), String(failure.what())});
}

// Node-API frees the references themselves with the thread.
void Env::KeepHelpers(std::span<const napi_value> functions) const {
  auto helpers = std::make_unique<Helpers>();
  for (size_t i = 0; i < functions.size(); ++i) {
    Check(napi_create_reference(env_, functions[i], 1, &helpers->at(i)));
  }
  const auto destroy = [](napi_env, void* data, void*) { delete static_cast<Helpers*>(data); };
  Check(napi_set_instance_data(env_, helpers.release(), destroy, nullptr));
}

napi_value Env::Use(Helper helper, std::initializer_list<napi_value> arguments) const {
  void* helpers = nullptr;
  napi_value function = nullptr;
  napi_value result = nullptr;
  Check(napi_get_instance_data(env_, &helpers));
  if (helpers == nullptr) throw std::logic_error("the addon has not been given its helpers");
  napi_ref reference = (*static_cast<Helpers*>(helpers))[static_cast<size_t>(helper)];
  Check(napi_get_reference_value(env_, reference, &function));
  Check(napi_call_function(env_, function, function, arguments.size(), arguments.begin(), &result));
  return result;
}

Call::Call(napi_env env, napi_callback_info info, void** data) : Env(env) {
  size_t count = arguments_.size();
  Check(napi_get_cb_info(env, info, &count, arguments_.data(), nullptr, data));
}

void Export(napi_env env, napi_value exports, std::span<const Function> functions) {
  for (const Function& function : functions) {
    napi_value made = nullptr;
    Check(napi_create_function(env, function.name, NAPI_AUTO_LENGTH, Dispatch,
                               const_cast<Function*>(&function), &made));
    Check(napi_set_named_property(env, exports, function.name, made));
  }
}

}  // namespace pannier::node
