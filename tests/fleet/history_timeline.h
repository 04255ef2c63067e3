// When each of a journal's writes was settled, and each read's horizon. See history_check.h.
#ifndef PANNIER_TESTS_FLEET_HISTORY_TIMELINE_H_
#define PANNIER_TESTS_FLEET_HISTORY_TIMELINE_H_

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "fleet/history_journal.h"

namespace pannier::history {

inline constexpr Ticket kNoTicket = UINT64_MAX;

// A call, with what the other calls tell of it. Its `end` is kNoTicket if it never returned.
struct Step : Call {
  bool offers_value() const { return kind >= kPut && kind <= kLoad && outcome != kRefused; }
  bool is_read() const { return kind >= kGet; }
  bool has_found_value() const { return found != 0 && (is_read() || kind == kSwap); }

  uint64_t number = 0;
  bool supersedes = false;  // Whether it is known to have done away with earlier values.
  Ticket synced = kNoTicket;
  Ticket settled = kNoTicket;
  Ticket horizon = 0;
};

class Timeline {
 public:
  Timeline(std::span<const Call> calls, bool has_server);

  // Those that began, in that order.
  const std::vector<Step>& steps() const { return steps_; }
  // Null if there is none.
  const Step* Numbered(uint64_t number) const;
  // A ticket that had been taken by then.
  Ticket TicketAt(Nanos time) const;
  // The calls that bear on a key within the span, a line for each. Of many, the first and the last.
  std::string Excerpt(uint64_t key, Span span) const;

 private:
  void Place(Step& step, bool has_server) const;
  Ticket LastSyncBefore(Ticket ticket, uint64_t cache) const;
  bool Inherits(uint64_t cache, uint64_t ancestor) const;

  std::vector<Step> steps_;
  std::vector<Step*> by_number_;
  // By cache, in the order of their beginnings. Each ends with the first to end of those from it
  // on.
  std::map<uint64_t, std::vector<Span>> syncs_;
  std::vector<std::pair<Nanos, Ticket>> clock_;
};

}  // namespace pannier::history

#endif  // PANNIER_TESTS_FLEET_HISTORY_TIMELINE_H_
