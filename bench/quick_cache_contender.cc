#include <algorithm>

#include "bench/contender.h"

namespace pannier::bench {

// quick_cache/src/lib.rs defines these, and says what each requires.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
struct Peer;
Peer* quick_cache_open(bool url_keys, size_t estimated_items, uint64_t budget, const char* values,
                       size_t values_size);
void quick_cache_close(Peer* peer);
bool quick_cache_get(const Peer* peer, const Request* request);
void quick_cache_put(const Peer* peer, const Request* request, size_t value_size);
void quick_cache_serve(const Peer* peer, Load load, const void* requests, size_t count,
                       Tally* tally);
}
// NOLINTEND(readability-identifier-naming)

namespace {

size_t EstimatedItems(const Sizing& sizing) {
  const size_t fitting = sizing.budget / sizing.mean_entry_size;
  return sizing.keys == 0 ? fitting : std::min(fitting, sizing.keys);
}

// It has its own loops, in Rust, where the cache's calls are inlined as they are for its users.
class QuickCache final : public Contender {
 public:
  explicit QuickCache(const Sizing& sizing)
      : peer_(quick_cache_open(sizing.url_keys, EstimatedItems(sizing), sizing.budget,
                               kValueBytes.data(), kValueBytes.size()),
              quick_cache_close) {}

  bool Get(const Request& request) override { return quick_cache_get(peer_.get(), &request); }

  void Put(const Request& request, size_t value_size) override {
    quick_cache_put(peer_.get(), &request, value_size);
  }

  Tally Serve(Load load, Requests requests) override {
    Tally tally;
    std::visit(
        [&](auto all) { quick_cache_serve(peer_.get(), load, all.data(), all.size(), &tally); },
        requests);
    return tally;
  }

  void Plan(Load /*load*/, Requests /*requests*/) override {}
  Figures Report() override { return {}; }

 private:
  const std::unique_ptr<Peer, decltype(&quick_cache_close)> peer_;
};

}  // namespace

std::unique_ptr<Contender> MakeQuickCache(const Sizing& sizing) {
  return std::make_unique<QuickCache>(sizing);
}

}  // namespace pannier::bench
