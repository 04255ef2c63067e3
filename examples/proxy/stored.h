// A response as one value in the cache.
#ifndef PANNIER_EXAMPLES_PROXY_STORED_H_
#define PANNIER_EXAMPLES_PROXY_STORED_H_

#include <pannier/value.h>

#include <string>

#include "message.h"
#include "rules.h"

namespace proxy {

struct Stored {
  // The response's body is part of `value`, and keeps it pinned.
  static Stored Decode(pannier::Value value);
  std::string Encode() const;

  Response response;
  Freshness freshness;
  std::string variant;  // Of the request that it answered.
};

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_STORED_H_
