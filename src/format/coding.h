#ifndef PANNIER_FORMAT_CODING_H_
#define PANNIER_FORMAT_CODING_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace pannier {

// Numbers and strings as files hold them, the same on any machine.

// The least significant byte comes first.
template <typename Unsigned>
void AppendFixed(std::string& out, Unsigned number) {
  for (size_t i = 0; i < sizeof number; ++i) out += static_cast<char>(number >> (8 * i));
}

// LEB128: seven bits at a time, lowest first, with the top bit set in all bytes but the last.
inline void AppendVarint(std::string& out, uint64_t number) {
  for (; number >= 0x80; number >>= 7) out += static_cast<char>(number | 0x80);
  out += static_cast<char>(number);
}

inline void AppendString(std::string& out, std::string_view text) {
  AppendVarint(out, text.size());
  out += text;
}

// Reads what those wrote. Once a read runs past the end or meets an overlong number, it and all
// later ones give zero or nothing, so a caller need check only once.
class Decoder {
 public:
  explicit Decoder(std::string_view bytes) : rest_(bytes) {}

  bool failed() const { return failed_; }
  size_t remaining() const { return rest_.size(); }

  std::string_view Bytes(uint64_t count) {
    if (count > rest_.size()) {
      Fail();
      return {};
    }
    const std::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return bytes;
  }

  template <typename Unsigned>
  Unsigned Fixed() {
    uint64_t number = 0;
    unsigned shift = 0;
    for (const char byte : Bytes(sizeof(Unsigned))) {
      number |= uint64_t{static_cast<uint8_t>(byte)} << shift;
      shift += 8;
    }
    return static_cast<Unsigned>(number);
  }

  uint64_t Varint() {
    uint64_t number = 0;
    for (unsigned shift = 0;; shift += 7) {
      const uint64_t byte = Fixed<uint8_t>();
      if (shift == 63 && byte > 1) Fail();
      if (failed_) return 0;
      number |= (byte & 0x7f) << shift;
      if (byte < 0x80) return number;
    }
  }

  std::string_view String() { return Bytes(Varint()); }

 private:
  void Fail() {
    failed_ = true;
    rest_ = {};
  }

  std::string_view rest_;
  bool failed_ = false;
};

}  // namespace pannier

#endif  // PANNIER_FORMAT_CODING_H_
