#include "caching_proxy.h"

#include <utility>

#include "rules.h"
#include "stored.h"

namespace proxy {
namespace {

// One for the URL, one for a variant, and one after erasing a response that was too old.
constexpr int kMostLookups = 3;

// What the further variants of a URL have in common.
std::string TagOf(const std::string& url) { return url.substr(0, pannier::kMaxTagSize); }

// Says what the cache did, in the words of RFC 9211.
Response Labelled(Response response, const std::string& what) {
  response.fields.Add("Cache-Status", "pannier; " + what);
  return response;
}

Response Hit(Stored stored) {
  const auto age = std::chrono::floor<std::chrono::seconds>(stored.freshness.AgeAt(Now()));
  stored.response.fields.Set("Age", std::to_string(age.count()));
  return Labelled(std::move(stored.response), "hit");
}

// The cache needs the whole response, whatever this client has.
Request Unconditional(Request request) {
  request.fields.Erase("If-None-Match");
  request.fields.Erase("If-Modified-Since");
  return request;
}

Response NotModified(Response response) {
  for (const char* name : {"Content-Type", "Content-Encoding", "Content-Language"}) {
    response.fields.Erase(name);
  }
  return {.status = 304, .fields = std::move(response.fields)};
}

}  // namespace

Response CachingProxy::Answer(const Request& request) {
  const CacheUse use = CacheUseOf(request);
  if (use != CacheUse::kNone) {
    if (std::optional<Response> found = Consult(request, use == CacheUse::kReadAndFill)) {
      return HasAlready(request, *found) ? NotModified(*std::move(found)) : *std::move(found);
    }
  }
  if (WantsOnlyCached(request)) return Response::Text(504, "The response is not in the cache.\n");
  return Labelled(Forward(request), use == CacheUse::kNone ? "fwd=bypass" : "fwd=miss");
}

std::optional<Response> CachingProxy::Consult(const Request& request, bool fill) {
  std::string key = UrlOf(request);
  for (int lookup = 0; lookup < kMostLookups; ++lookup) {
    std::optional<Response> fetched;
    pannier::Value value = fill ? GetOrFetch(key, request, fetched) : cache_.Get(key);
    if (fetched) return Labelled(*std::move(fetched), "fwd=miss");
    // Also where this caller waited for another's response, and that was not for sharing.
    if (!value) break;

    Stored stored = Stored::Decode(std::move(value));
    const std::string variant = VariantOf(request, stored.response);
    if (variant != stored.variant) {
      key = UrlOf(request) + variant;
    } else if (Accepts(request, stored.freshness)) {
      return Hit(std::move(stored));
    } else if (fill) {
      cache_.Erase(key);
    } else {
      break;
    }
  }
  return std::nullopt;
}

pannier::Value CachingProxy::GetOrFetch(const std::string& key, const Request& request,
                                        std::optional<Response>& fetched) {
  // Of all who miss at once, one runs this. The time that it takes is the entry's cost.
  return cache_.GetOrLoad(key, [&](pannier::PutOptions& options) -> std::optional<std::string> {
    const Time asked = Now();
    fetched = origin_.Fetch(Unconditional(request));
    const std::optional<Freshness> freshness = FreshnessOf(*fetched, asked, cache_.options().ttl);
    if (!freshness) return std::nullopt;

    options.ttl = freshness->LeftAt(Now());
    options.content_type = fetched->fields.Get("Content-Type").value_or("");
    if (fetched->fields.Has("Content-Encoding")) options.compress = false;
    if (const std::string url = UrlOf(request); key != url) options.tags = {TagOf(url)};
    return Stored{*fetched, *freshness, VariantOf(request, *fetched)}.Encode();
  });
}

Response CachingProxy::Forward(const Request& request) {
  Response response = origin_.Fetch(request);
  // Each of these also wins over a load in progress, which may have read the old state.
  if (Invalidates(request, response)) {
    cache_.Erase(UrlOf(request));
    cache_.EraseTag(TagOf(UrlOf(request)));
  }
  return response;
}

}  // namespace proxy
