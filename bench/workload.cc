#include "bench/workload.h"

#include <algorithm>
#include <array>
#include <bit>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/random.h"
#include "bench/popularity.h"
#include "bench/url.h"
#include "replay/distribution.h"

namespace pannier::bench {
namespace {

constexpr uint64_t kKeySeed = 1;
constexpr uint64_t kStreamSeed = 2;
constexpr double kSkew = 0.99;
constexpr std::string_view kChurnSizes = "lognormal:512,1.2,16,65536";
constexpr size_t kChurnBytesPerBudgetByte = 10;

// A stream must outlast a turn, or a cache would meet the same requests again. URLs take longer to
// serve and four times the memory, so theirs is shorter.
constexpr size_t kLongestStream = size_t{1} << 24;
constexpr size_t kLongestUrlStream = size_t{1} << 23;
constexpr size_t kRequestsPerKey = 256;

// Enough for every cache's overhead and uneven shards. Much more would only bloat the table that
// HyperClockCache sizes from its budget.
constexpr size_t kResidentBudgetPerKey = 256;
constexpr size_t kResidentBudgetPerByte = 2;

// A single hot key still gets a cache with shards and room for its threads.
constexpr size_t kLeastResidentBudget = 16 << 20;

// Copies the requests' URLs into `text`, in order, and points the requests at the copies.
void GatherUrls(std::span<UrlRequest> requests, std::vector<char>& text) {
  size_t size = 0;
  for (const UrlRequest& request : requests) size += request.url_size;
  text.resize(size);
  char* next = text.data();
  for (UrlRequest& request : requests) {
    const std::string_view url = request.key();
    request.url = next;
    next = std::ranges::copy(url, next).out;
  }
}

template <typename AnyRequest>
class ZipfWorkload final : public Workload {
 public:
  explicit ZipfWorkload(std::vector<AnyRequest> by_rank)
      : by_rank_(std::move(by_rank)),
        popularity_(by_rank_.size(), kSkew),
        stream_(std::clamp(std::bit_ceil(by_rank_.size() * kRequestsPerKey), kBatchSize,
                           kUrls ? kLongestUrlStream : kLongestStream)) {
    if constexpr (kUrls) {
      GatherUrls(by_rank_, urls_by_rank_);
      urls_by_batch_.resize(BatchCount());
    }
    // Filled in order of rank, a cache would have its popular entries side by side in memory.
    shuffled_ = by_rank_;
    std::shuffle(shuffled_.begin(), shuffled_.end(), random_);
    Redraw(BatchCount());
  }

  Sizing SizingFor(Load load) const override {
    size_t bytes = 0;
    for (const AnyRequest& request : by_rank_) {
      bytes += request.key().size() + request.ValueSize(load);
    }
    const size_t keys = by_rank_.size();
    const size_t for_all = std::max(Sizing::ToHold(keys).budget, bytes * kResidentBudgetPerByte);
    const size_t budget = load == Load::kChurn ? bytes / kChurnBytesPerBudgetByte : for_all;
    return {keys, budget, bytes / keys, kUrls};
  }

  Requests Keys() const override { return std::span(shuffled_); }

  Requests FirstBatches(uint64_t count) const override {
    return std::span(stream_).first(std::min(count, BatchCount()) * kBatchSize);
  }

  Requests Batch(uint64_t number) const override {
    return std::span(stream_).subspan(number % BatchCount() * kBatchSize, kBatchSize);
  }

  void Redraw(uint64_t batches) override {
    for (uint64_t number = 0; number < std::min(batches, BatchCount()); ++number) Draw(number);
  }

 private:
  static constexpr bool kUrls = std::is_same_v<AnyRequest, UrlRequest>;

  uint64_t BatchCount() const { return stream_.size() / kBatchSize; }

  // In two passes, so that the cache misses of each overlap.
  void Draw(uint64_t number) {
    std::array<uint32_t, kBatchSize> ranks;
    for (uint32_t& rank : ranks) rank = popularity_(random_);
    const std::span batch = std::span(stream_).subspan(number * kBatchSize, kBatchSize);
    for (size_t i = 0; i < kBatchSize; ++i) batch[i] = by_rank_[ranks[i]];
    if constexpr (kUrls) GatherUrls(batch, urls_by_batch_[number]);
  }

  std::vector<AnyRequest> by_rank_;
  std::vector<AnyRequest> shuffled_;
  const Popularity popularity_;
  Random random_{kStreamSeed};
  std::vector<AnyRequest> stream_;
  std::vector<char> urls_by_rank_;
  std::vector<std::vector<char>> urls_by_batch_;
};

}  // namespace

Sizing Sizing::ToHold(size_t keys) {
  return {keys, std::max(keys * kResidentBudgetPerKey, kLeastResidentBudget),
          kKeySize + kResidentValueSize};
}

std::unique_ptr<Workload> Workload::OfFixedKeys(uint32_t key_count) {
  Random random(kKeySeed);
  const Distribution sizes = Distribution::OfSizes(kChurnSizes);
  std::vector<Request> keys(key_count);
  for (uint32_t rank = 0; rank < key_count; ++rank) {
    const auto size = static_cast<uint32_t>(sizes(random));
    keys[rank] = {.noise = random(), .rank = rank, .churn_value_size = size};
  }
  return std::make_unique<ZipfWorkload<Request>>(std::move(keys));
}

std::unique_ptr<Workload> Workload::OfUrls(uint32_t key_count, size_t median_value_size) {
  Random random(kKeySeed);
  const Distribution sizes =
      Distribution::OfSizes("lognormal:" + std::to_string(median_value_size) + ",0.5,1," +
                            std::to_string(kLargestValueSize));
  std::vector<std::string> urls(key_count);
  std::vector<UrlRequest> keys(key_count);
  for (uint32_t rank = 0; rank < key_count; ++rank) {
    urls[rank] = MakeUrl(rank, random);
    keys[rank] = {.url = urls[rank].data(),
                  .url_size = static_cast<uint32_t>(urls[rank].size()),
                  .value_size = static_cast<uint32_t>(sizes(random))};
  }
  return std::make_unique<ZipfWorkload<UrlRequest>>(std::move(keys));
}

}  // namespace pannier::bench
