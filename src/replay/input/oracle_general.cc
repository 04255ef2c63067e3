#include "replay/input/oracle_general.h"

#include <array>
#include <charconv>
#include <stdexcept>
#include <utility>

#include "format/coding.h"
#include "replay/input/options.h"

namespace pannier {
namespace {

// The eight bytes of any text make a larger number, even a tab in the second half of UTF-32's.
bool IsPlausible(const OracleRecord& record) {
  constexpr int64_t kMostRequests = int64_t{'\t'} << 32;
  return record.next == INT64_MAX || (record.next >= -2 && record.next < kMostRequests);
}

class OracleReader final : public RecordReader {
 public:
  explicit OracleReader(std::unique_ptr<ByteSource> source) : source_(std::move(source)) {
    summary().format = NameOf(InputFormat::kOracleGeneral);
  }

  const InputRecord* Next() override {
    for (;;) {
      const std::string_view bytes =
          source_->Peek(OracleRecord::kSize).substr(0, OracleRecord::kSize);
      if (bytes.empty()) return nullptr;
      source_->Skip(bytes.size());
      count_ = ++summary().lines;
      const OracleRecord found = OracleRecord::Decode(bytes);
      if (bytes.size() < OracleRecord::kSize) {
        ++summary().skipped_for(Skip::kCutOff);
      } else if (!IsPlausible(found)) {
        throw std::runtime_error(Place() + ": its next access is no request's number; " +
                                 Expectation());
      } else if (found.size == 0) {
        ++summary().skipped_for(Skip::kZeroSize);  // As libCacheSim does.
      } else {
        record_.time = found.time;
        record_.key = {digits_.begin(),
                       std::to_chars(digits_.begin(), digits_.end(), found.key).ptr};
        record_.size = found.size;
        return &record_;
      }
    }
  }

  std::string Place() const override { return "record " + std::to_string(count_); }
  std::string Expectation() const override {
    return "expected records of 24 bytes: time, key, size and next access";
  }

 private:
  const std::unique_ptr<ByteSource> source_;
  uint64_t count_ = 0;
  std::array<char, 20> digits_ = {};
  InputRecord record_;
};

}  // namespace

OracleRecord OracleRecord::Decode(std::string_view bytes) {
  Decoder decoder(bytes);
  return {decoder.Fixed<uint32_t>(), decoder.Fixed<uint64_t>(), decoder.Fixed<uint32_t>(),
          static_cast<int64_t>(decoder.Fixed<uint64_t>())};
}

void OracleRecord::AppendTo(std::string& out) const {
  AppendFixed(out, time);
  AppendFixed(out, key);
  AppendFixed(out, size);
  AppendFixed(out, static_cast<uint64_t>(next));
}

bool IsOracleGeneral(std::string_view head) {
  bool has_request = false;
  for (; head.size() >= OracleRecord::kSize; head.remove_prefix(OracleRecord::kSize)) {
    const OracleRecord record = OracleRecord::Decode(head);
    if (!IsPlausible(record)) return false;
    has_request |= record.size != 0;
  }
  return has_request;
}

std::unique_ptr<RecordReader> ReadOracleGeneral(std::unique_ptr<ByteSource> source) {
  return std::make_unique<OracleReader>(std::move(source));
}

}  // namespace pannier
