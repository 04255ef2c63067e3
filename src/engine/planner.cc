#include "pannier/planner.h"

#include <algorithm>
#include <cmath>
#include <memory_resource>
#include <new>
#include <stdexcept>
#include <tuple>
#include <unordered_map>

#include "base/hash.h"
#include "base/lz4.h"
#include "engine/alloc/page_resource.h"
#include "engine/entry/compression.h"
#include "engine/ops/key_sorter.h"
#include "engine/support/settings.h"
#include "format/snapshot.h"

namespace pannier {
namespace {

uint64_t CappedSum(uint64_t a, uint64_t b) { return a + std::min(b, UINT64_MAX - a); }

struct KeyHash : Hasher {
  KeyHash() : Hasher(/*seed=*/0) {}
};

struct Demand {
  uint64_t references = 0;
  uint64_t size = 0;
  double total_cost = 0;
};

// A key's place in the ranking.
struct Figures {
  auto order() const { return std::tuple(-rank, ~demand.references, charge); }

  Demand demand;
  uint64_t stored_size = 0;
  uint64_t charge = 0;
  double rank = 0;
};

struct Candidate : Figures {
  std::string_view key;
};

// A value as the snapshot will hold it.
struct Packed {
  ValueForm form() const {
    if (compressed) return ValueForm::kLz4;
    return original ? ValueForm::kRaw : ValueForm::kNone;
  }
  std::string_view bytes() const {
    return original && !compressed ? std::string_view(*original) : compressed.bytes();
  }

  std::optional<std::string> original;
  Compressed compressed;
};

// One run of the planner.
class Plan {
 public:
  Plan(const Options& cache, const PlanOptions& options)
      : cache_(cache),
        options_(options),
        compresses_(options.contents && cache.compression == Compression::kLz4) {}

  SnapshotHeader Header() const {
    return {.origin = SnapshotHeader::Origin::kPlan,
            .objective = cache_.objective,
            .compression = compresses_ ? Compression::kLz4 : Compression::kNone,
            .budget = cache_.budget,
            .written = Moment::Now()};
  }

  // Compressed values are dropped once measured, and made again for the entries that are taken.
  Figures Rank(std::string_view key, const Demand& demand) const {
    Candidate candidate = {{.demand = demand, .stored_size = demand.size}, key};
    if (compresses_ && MightFitCompressed(candidate)) Pack(candidate);
    return {candidate.demand, candidate.stored_size, Charge(candidate), RankOf(candidate)};
  }

  void TakeIfItFits(Candidate candidate, SnapshotWriter& writer) {
    if (!Fits(candidate)) return;
    const Packed value = Pack(candidate);
    if (!Fits(candidate)) return;
    const Demand& demand = candidate.demand;
    writer.Add({.key = candidate.key,
                .size = demand.size,
                .stored_size = candidate.stored_size,
                .cost = demand.total_cost / static_cast<double>(demand.references),
                .uses = demand.references,
                .form = value.form()},
               value.bytes());
    ++summary_.entries;
    if (value.original) ++summary_.values;
    summary_.references = CappedSum(summary_.references, demand.references);
    summary_.original_bytes = CappedSum(summary_.original_bytes, demand.size);
    summary_.charged_bytes += Charge(candidate);
  }

  const PlanSummary& summary() const { return summary_; }

 private:
  // Also sets the candidate's sizes to what it finds.
  Packed Pack(Candidate& candidate) const {
    Packed value;
    if (options_.contents) value.original = options_.contents(candidate.key);
    if (value.original) candidate.demand.size = value.original->size();
    if (value.original && compresses_) {
      value.compressed = Compressed::From(*value.original, Effort::kHigh, false);
    }
    candidate.stored_size = value.original ? value.bytes().size() : candidate.demand.size;
    return value;
  }

  uint64_t Charge(const Candidate& candidate) const {
    if (!options_.overhead) return candidate.stored_size;
    return CappedSum(CappedSum(candidate.stored_size, candidate.key.size()), *options_.overhead);
  }

  bool Fits(const Candidate& candidate) const {
    return candidate.demand.size <= LargestValue(cache_) &&
           Charge(candidate) <= cache_.budget - summary_.charged_bytes;
  }

  bool MightFitCompressed(const Candidate& candidate) const {
    const uint64_t size = candidate.demand.size;
    return size <= LargestValue(cache_) &&
           (size <= cache_.budget || Lz4CanHold(cache_.budget, size));
  }

  // Each objective rounds so that keys of equal merit get equal ranks.
  double RankOf(const Candidate& candidate) const {
    const Demand& demand = candidate.demand;
    const auto references = static_cast<double>(demand.references);
    const auto room = static_cast<double>(std::max<uint64_t>(Charge(candidate), 1));
    if (cache_.objective == Objective::kBytes) {
      return references * (static_cast<double>(demand.size) / room);
    }
    return (cache_.objective == Objective::kHits ? references : demand.total_cost) / room;
  }

  const Options& cache_;
  const PlanOptions& options_;
  const bool compresses_;
  PlanSummary summary_;
};

}  // namespace

struct Planner::State {
  // Nothing is freed until the planner is, and then all of it goes back to the system.
  PageResource pages;
  std::pmr::monotonic_buffer_resource memory{PageSize(), &pages};
  std::pmr::unordered_map<std::string_view, Demand, KeyHash> demands{&memory};
};

Planner::Planner() : state_(std::make_unique<State>()) {}
Planner::Planner(Planner&& other) noexcept = default;
Planner& Planner::operator=(Planner&& other) noexcept = default;
Planner::~Planner() = default;

Status Planner::Add(std::string_view key, uint64_t size, double cost, uint64_t count) noexcept {
  if (key.size() > kMaxKeySize) return Status::kKeyTooLarge;
  if (!std::isfinite(cost) || cost < 0) return Status::kBadCost;
  auto found = state_->demands.find(key);
  if (found == state_->demands.end()) {
    if (count == 0) return Status::kOk;
    try {
      auto* const copy = static_cast<char*>(state_->memory.allocate(key.size(), 1));
      found = state_->demands.emplace(std::string_view(copy, key.copy(copy, key.size())), Demand{})
                  .first;
    } catch (const std::bad_alloc&) {
      return Status::kOutOfMemory;
    }
  }
  Demand& demand = found->second;
  const uint64_t counted = std::min(count, UINT64_MAX - demand.references);
  demand.references += counted;
  demand.total_cost += NarrowCost(cost) * static_cast<double>(counted);
  demand.size = size;
  return Status::kOk;
}

PlanSummary Planner::Write(const std::string& path, const Options& cache,
                           const PlanOptions& options) const {
  if (cache.budget == 0) throw std::invalid_argument("setting 'budget': a plan needs more than 0");
  CheckOptions(cache);
  Plan plan(cache, options);
  // A path that cannot be written fails before any contents are fetched.
  SnapshotWriter writer(path, plan.Header());

  KeySorter<Figures> sorter(path, cache.budget);
  for (const auto& [key, demand] : state_->demands) sorter.Add(plan.Rank(key, demand), key);
  sorter.ForEach([&](const Figures& figures, std::string_view key) {
    plan.TakeIfItFits({figures, key}, writer);
  });
  writer.Commit();
  return plan.summary();
}

}  // namespace pannier
