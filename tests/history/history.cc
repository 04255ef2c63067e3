#include "history/history.h"

#include <algorithm>
#include <iterator>
#include <unordered_map>

namespace pannier::history {
namespace {

std::string Describe(Span span) {
  return "[" + std::to_string(span.begin) + ", " + std::to_string(span.end) + "]";
}

// The invalidations of each scope and name.
class Floors {
 public:
  void Add(const Invalidation& invalidation) {
    spans_[Name(invalidation.scope, invalidation.name)].push_back(invalidation.span);
  }

  // After the last Add. Leaves each list in the order of both its ends and its beginnings.
  void Seal() {
    for (auto& [name, spans] : spans_) {
      std::ranges::sort(spans, {}, &Span::end);
      for (size_t i = 1; i < spans.size(); ++i) {
        if (spans[i].begin < spans[i - 1].begin) spans[i] = spans[i - 1];
      }
    }
  }

  // Of those that had ended by `ticket`, the one that began last.
  Span Before(Ticket ticket, Invalidation::Scope scope, uint64_t name) const {
    const auto found = spans_.find(Name(scope, name));
    if (found == spans_.end()) return {};
    const auto later = std::ranges::lower_bound(found->second, ticket, {}, &Span::end);
    return later == found->second.begin() ? Span() : *std::prev(later);
  }

 private:
  static uint64_t Name(Invalidation::Scope scope, uint64_t name) {
    return name * (Invalidation::kAll + 1) + scope;
  }

  std::unordered_map<uint64_t, std::vector<Span>> spans_;
};

class Checker {
 public:
  explicit Checker(const History& history) {
    for (const Write& write : history.writes) lives_[write.value].write = &write;
    for (const Restore& restore : history.restores) {
      lives_[restore.value].restores.push_back(restore.span);
    }
    for (const Invalidation& invalidation : history.invalidations) floors_.Add(invalidation);
    // Once anyone has seen a put's value, the put has taken effect, whether or not it has returned.
    for (const Read& read : history.reads) {
      const Write* const write = lives_[read.value].write;
      if (write != nullptr && write->kind == Write::kPut && read.span.end < write->span.end) {
        floors_.Add({Invalidation::kKey, write->key, {write->span.begin, read.span.end}});
      }
    }
    floors_.Seal();
  }

  // What is wrong with the read, or nothing.
  std::string FaultOf(const Read& read) {
    Life& life = lives_[read.value];
    const Write* const write = life.write;
    if (write == nullptr) return "no accepted put wrote it";
    if (write->key != read.key) return "it is that of key " + std::to_string(write->key);
    if (read.span.end < write->span.begin) return "it was written later";
    if (read.time >= Later(write->expiry, read.grace)) return "it had expired";
    if (read.swapped && ++life.swaps > 1 + life.restores.size()) return "it was swapped out twice";

    const Span superseder = Superseder(read, *write, write->span.end, write->tagged);
    const auto brought_it_back = [&](Span restore) {
      return restore.begin < read.span.end &&
             Superseder(read, *write, restore.end, restore.end).end == 0;
    };
    if (superseder.end == 0 || std::ranges::any_of(life.restores, brought_it_back)) return {};
    return "it is stale: written in " + Describe(write->span) + " and superseded in " +
           Describe(superseder);
  }

 private:
  struct Life {
    const Write* write = nullptr;
    std::vector<Span> restores;
    size_t swaps = 0;
  };

  // An invalidation that lies wholly between the value's writing and the read, or an empty span.
  Span Superseder(const Read& read, const Write& write, Ticket written, Ticket tagged) const {
    for (const Span span :
         {floors_.Before(read.span.begin, Invalidation::kKey, read.key),
          floors_.Before(read.span.begin, Invalidation::kGroup, read.key % kGroups),
          floors_.Before(read.span.begin, Invalidation::kAll, 0)}) {
      if (span.begin > written) return span;
    }
    if (!write.tag) return {};
    const Span span = floors_.Before(read.span.begin, Invalidation::kTag, *write.tag);
    return span.begin > tagged ? span : Span();
  }

  std::unordered_map<uint64_t, Life> lives_;  // By value.
  Floors floors_;
};

template <typename Item>
void Extend(std::vector<Item>& items, const std::vector<Item>& more) {
  items.insert(items.end(), more.begin(), more.end());
}

}  // namespace

void History::Append(const History& other) {
  Extend(writes, other.writes);
  Extend(restores, other.restores);
  Extend(invalidations, other.invalidations);
  Extend(reads, other.reads);
}

std::optional<std::string> FindViolation(const History& history) {
  Checker checker(history);
  for (const Read& read : history.reads) {
    if (const std::string fault = checker.FaultOf(read); !fault.empty()) {
      return "a read of key " + std::to_string(read.key) + " in " + Describe(read.span) +
             " got value " + std::to_string(read.value) + ", but " + fault;
    }
  }
  return std::nullopt;
}

}  // namespace pannier::history
