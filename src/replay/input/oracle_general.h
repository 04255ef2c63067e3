#ifndef PANNIER_REPLAY_INPUT_ORACLE_GENERAL_H_
#define PANNIER_REPLAY_INPUT_ORACLE_GENERAL_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "replay/input/byte_source.h"
#include "replay/input/record.h"

namespace pannier {

// A request in libCacheSim's oracleGeneral format. A file is these alone, packed and little-endian.
struct OracleRecord {
  static constexpr size_t kSize = 24;
  static constexpr int64_t kNever = -1;

  static OracleRecord Decode(std::string_view bytes);
  void AppendTo(std::string& out) const;

  uint32_t time = 0;  // In seconds.
  uint64_t key = 0;
  uint32_t size = 0;
  int64_t next = kNever;  // The number of the key's next request, counted from 1.
};

// The format has no mark, so this goes by whether the first records make sense.
bool IsOracleGeneral(std::string_view head);

// Its keys are the numbers in decimal.
std::unique_ptr<RecordReader> ReadOracleGeneral(std::unique_ptr<ByteSource> source);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_ORACLE_GENERAL_H_
