// The part of the proxy that uses Pannier.
#ifndef PANNIER_EXAMPLES_PROXY_CACHING_PROXY_H_
#define PANNIER_EXAMPLES_PROXY_CACHING_PROXY_H_

#include <pannier/cache.h>

#include <optional>
#include <string>

#include "message.h"
#include "origin.h"

namespace proxy {

// Answers requests from the cache where it may, and otherwise from the origin. Any number of
// threads may call it at once.
//
// A URL's own key holds the first response that came for it. If that has a Vary field, requests
// that it does not fit use further keys, which are the URL with their variant.
class CachingProxy {
 public:
  CachingProxy(pannier::Cache& cache, const Origin& origin) : cache_(cache), origin_(origin) {}

  // Throws as Origin::Fetch does.
  Response Answer(const Request& request);

 private:
  // Nothing where the request has to go to the origin by itself.
  std::optional<Response> Consult(const Request& request, bool fill);
  // Sets `fetched` if it was this caller that went to the origin.
  pannier::Value GetOrFetch(const std::string& key, const Request& request,
                            std::optional<Response>& fetched);
  Response Forward(const Request& request);

  // With the origin, so that a snapshot made for one is never served for another.
  std::string UrlOf(const Request& request) const { return origin_.url() + request.target; }

  pannier::Cache& cache_;
  const Origin& origin_;
};

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_CACHING_PROXY_H_
