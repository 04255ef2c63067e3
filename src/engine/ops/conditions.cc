#include "engine/ops/conditions.h"

namespace pannier {
namespace {

bool HasValue(const Peeked& old, std::string_view expected) {
  if (old.entry->has(Entry::kObject))
    return expected.empty() && expected.data() == old.stored.data();
  const Value value = Original(*old.entry, old.stored.Share());
  return value && value.view() == expected;
}

bool HasToken(Entry& entry, uint64_t token) {
  return entry.has(Entry::kVersion) && entry.version() == token;
}

}  // namespace

bool Meets(const Peeked& old, const PutOptions& options) {
  if (old.entry == nullptr) {
    return !options.if_present && !options.if_value && options.if_token.value_or(0) == 0;
  }
  return !options.if_absent && (!options.if_token || HasToken(*old.entry, *options.if_token)) &&
         (!options.if_value || HasValue(old, *options.if_value));
}

}  // namespace pannier
