#include "model/scenario.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>
#include <limits>

#include "policy/table.h"

namespace pannier::model {
namespace {

using std::chrono::milliseconds;

constexpr uint64_t kKiB = 1 << 10;
constexpr uint64_t kMiB = 1 << 20;
constexpr size_t kCorpusSize = 2 * kMiB;

// Random words, each `repeats` times running.
std::string Corpus(size_t repeats) {
  std::string corpus(kCorpusSize, '\0');
  for (size_t word = 0; word < kCorpusSize / sizeof(uint64_t); ++word) {
    const uint64_t bits = Mix(1 + word / repeats);
    std::memcpy(&corpus[word * sizeof bits], &bits, sizeof bits);
  }
  return corpus;
}

std::string PlainPolicy(Dice& dice) {
  for (;;) {
    const std::string_view name = AllPolicies()[dice.Below(AllPolicies().size())]->name;
    if (name != "static" && name != "partitioned") return std::string(name);
  }
}

}  // namespace

Scenario::Scenario(std::string_view policy, Dice& dice)
    : options(Options::Parse("budget=1 clock=manual")), dice_(dice) {
  options = Options::Parse(options.ToString() + PolicySettings(policy));
  options.policy = policy;
  budget = dice.Pick({8 * kKiB, 64 * kKiB, 256 * kKiB, kMiB, 4 * kMiB});
  // A large budget chooses the allocator that moves entries.
  options.budget = dice.OneIn(5) ? 32 * kMiB : budget;
  options.shards = dice.Pick<uint32_t>({0, 1, 1, 2, 8});
  options.seed = dice() | 1;
  options.objective = dice.Pick({Objective::kHits, Objective::kBytes, Objective::kCost});
  options.compression = dice.Pick({Compression::kNone, Compression::kLz4});
  options.ttl = milliseconds(dice.Pick({0, 0, 100, 5000}));
  options.idle = milliseconds(dice.Pick({0, 0, 0, 80, 2000}));
  options.stale_while_revalidate = milliseconds(dice.Pick({0, 30, 3000}));
  options.stale_if_error = milliseconds(dice.Pick({0, 50, 2000}));

  keys = dice.Pick({3, 12, 12, 60, 400});
  usual_size_ = std::max<uint64_t>(budget / dice.Pick({8, 30, 200, 5000}), 8);
  options.max_value_size = dice.OneIn(4) ? usual_size_ * 3 / 2 : 0;
  extreme_costs_ = dice.OneIn(5);
  lifetime_odds_ = dice.Pick({2, 2, 50});
  tag_odds_ = dice.Pick({2, 2, 50});
  if (dice.OneIn(10)) hash_mask = dice.Pick<uint64_t>({0, 0x0101'0101'0101'0101});
}

std::string Scenario::PolicySettings(std::string_view policy) {
  if (policy == "partitioned") {
    own_rules = dice_.OneIn(2);
    std::string settings = " partitioned.policies=" + PlainPolicy(dice_);
    for (int more = 0; more < 2; ++more) settings += "," + PlainPolicy(dice_);
    return settings + (own_rules ? " partitioned.lend=false" : "");
  }
  if (policy != "static") return "";
  own_rules = true;
  members_only = dice_.OneIn(2);
  if (members_only) return "";
  const std::string period = dice_.Pick({" static.period=0", " static.period=200ms"});
  return period + (dice_.OneIn(3) ? "" : " static.fallback=" + PlainPolicy(dice_));
}

std::string Scenario::KeyOf(uint64_t number) {
  // Keys are compared in different ways on either side of these.
  constexpr std::array<size_t, 11> kLengths = {0, 0, 7, 8, 9, 16, 17, 32, 33, 0, 300};
  if (number == 0) return "";
  const std::string digits = std::to_string(number);
  // Long ones differ only in the middle, and have zero bytes.
  const size_t padding = std::max(kLengths[number % kLengths.size()], digits.size() + 1) - 1;
  std::string key(padding, '\0');
  key.replace((padding - digits.size()) / 2, digits.size(), digits);
  return static_cast<char>('a' + number % 3) + key;
}

std::string Scenario::Key() {
  if (dice_.OneIn(300)) return std::string(kMaxKeySize + dice_.Below(2), 'a');
  return KeyOf(dice_.Below(1 + dice_.Below(keys)));
}

std::string Scenario::Tag() { return dice_.Pick({"", "t", "tag", "a tag of some length"}); }

uint64_t Scenario::Size() {
  if (dice_.OneIn(10)) return dice_.Below(3);
  if (dice_.OneIn(20)) return dice_.Below(budget + budget / 4);
  if (options.max_value_size != 0 && dice_.OneIn(10)) {
    return options.max_value_size + dice_.Below(2);
  }
  return dice_.Below(2 * usual_size_);
}

std::string_view Scenario::Bytes(uint64_t size) {
  static const std::array kCorpora = {Corpus(1), Corpus(8)};
  const std::string_view corpus = kCorpora[dice_.Below(kCorpora.size())];
  return corpus.substr(dice_.Below(kCorpusSize / 2), size);
}

PutOptions Scenario::Choices() {
  using Limits = std::numeric_limits<double>;
  PutOptions choices;
  if (dice_.OneIn(2)) choices.cost = dice_.Pick({0.0, 0.1, 1.0, 7.0, 1000.0});
  if (extreme_costs_ && dice_.OneIn(5)) choices.cost = dice_.Pick({Limits::min(), Limits::max()});
  if (dice_.OneIn(60)) choices.cost = dice_.Pick({-1.0, Limits::infinity(), Limits::quiet_NaN()});

  if (dice_.OneIn(lifetime_odds_))
    choices.ttl = milliseconds(1 + dice_.Below(1 << dice_.Below(14)));
  if (dice_.OneIn(30)) choices.ttl = dice_.Pick({milliseconds(-1), milliseconds(0), kForever});

  while (dice_.OneIn(tag_odds_)) choices.tags.push_back(Tag());
  if (dice_.OneIn(100)) choices.tags.emplace_back(kMaxTagSize + dice_.Below(2), 't');
  if (dice_.OneIn(300)) choices.tags.resize(kMaxTags + dice_.Below(2));
  // A load knows erased tags by their hashes alone, and may give way to one too many.
  if (hash_mask != ~uint64_t{0}) choices.tags.clear();

  if (dice_.OneIn(8)) choices.compress = dice_.OneIn(2);
  if (dice_.OneIn(8)) choices.content_type = dice_.Pick({"text/html", "image/png"});
  return choices;
}

}  // namespace pannier::model
