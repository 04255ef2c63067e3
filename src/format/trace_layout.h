// What a trace's writer and reader must agree on.
#ifndef PANNIER_FORMAT_TRACE_LAYOUT_H_
#define PANNIER_FORMAT_TRACE_LAYOUT_H_

#include <cstddef>
#include <cstdint>

#include "base/clock.h"
#include "format/blocks.h"

namespace pannier {

inline constexpr FileKind kTraceKind = {"TRAC", "trace", 1};

namespace trace_layout {

enum BlockType : uint16_t { kHeaderBlock = 1, kEventsBlock, kLossBlock, kEndBlock };

inline constexpr uint8_t kHasKeys = 1;  // In the header's flags.

inline constexpr Nanos kTimeUnit = 1000;

// Both sides remember a recent key in each of this many slots, with its size and cost. More would
// not fit a brief event, nor stay in the writer's processor cache.
inline constexpr size_t kSlots = 1 << 14;

// The first byte of a brief event: a hit or a miss that says no more than its slot.
inline constexpr uint8_t kBrief = 0x80;
inline constexpr uint8_t kBriefMiss = 0x40;
inline constexpr uint8_t kBriefSlotBits = 0x3f;

// The first byte of any other.
inline constexpr uint8_t kKindBits = 7;
inline constexpr uint8_t kTimeStep = 7;  // In place of a kind.
inline constexpr uint8_t kKnownKey = 1 << 3;
inline constexpr uint8_t kHasCost = 1 << 4;
inline constexpr uint8_t kHasLifetime = 1 << 5;
inline constexpr uint8_t kHasTags = 1 << 6;

}  // namespace trace_layout
}  // namespace pannier

#endif  // PANNIER_FORMAT_TRACE_LAYOUT_H_
