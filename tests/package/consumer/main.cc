#include <pannier/cache.h>

#include <stdexcept>

static_assert(__cplusplus >= 202002L, "the package asks for C++20");

int main() {
  pannier::Cache cache({.budget = 1 << 20});
  if (cache.Put("key", "value") != pannier::Status::kOk) return 1;
  if (cache.Get("key").view() != "value") return 2;
  try {
    const pannier::Cache refused("budget=lots");
  } catch (const std::invalid_argument&) {
    return 0;
  }
  return 3;
}
