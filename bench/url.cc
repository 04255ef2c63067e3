#include "bench/url.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>

namespace pannier::bench {
namespace {

constexpr size_t kShortestUrl = 20;
constexpr size_t kLongestUrl = 90;

// The shortest come first.
constexpr auto kPrefixes = std::to_array<std::string_view>({
    "https://go.test",
    "https://example.com",
    "https://www.example.com/news",
    "https://api.example.com/v2/users",
    "https://shop.example.com/products",
    "https://cdn.example.net/assets/images",
    "https://www.example.org/wiki/articles/en",
    "https://static.example.net/media/uploads/thumbnails",
});

constexpr auto kSegments = std::to_array<std::string_view>(
    {"/2024", "/archive", "/autumn-sale", "/comments", "/details", "/europe", "/home-and-garden",
     "/how-to-choose", "/large", "/latest", "/profile", "/reviews", "/science", "/travel"});

std::string LastSegment(uint32_t number) {
  constexpr int kBase = 36;
  std::array<char, 8> text = {'/'};
  return {text.data(), std::to_chars(&text[1], text.data() + text.size(), number, kBase).ptr};
}

}  // namespace

std::string MakeUrl(uint32_t number, Random& random) {
  const std::string last = LastSegment(number);
  const size_t room = kShortestUrl + random.Below(kLongestUrl - kShortestUrl + 1) - last.size();
  const size_t fitting =
      std::ranges::count_if(kPrefixes, [&](auto prefix) { return prefix.size() <= room; });
  std::string url(kPrefixes[random.Below(std::max<size_t>(fitting, 1))]);
  while (url.size() < room) url += kSegments[random.Below(kSegments.size())];
  url.resize(room);
  return url + last;
}

}  // namespace pannier::bench
