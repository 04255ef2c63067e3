#ifndef PANNIER_CLI_AMOUNT_H_
#define PANNIER_CLI_AMOUNT_H_

#include <cstdint>
#include <string_view>

namespace pannier {

// A quantity given outright, or in percent of a whole that is not known yet.
class Amount {
 public:
  Amount() = default;

  // Reads "2.5%", or else what `parse` reads. Throws std::invalid_argument for anything else.
  Amount(std::string_view text, uint64_t (*parse)(std::string_view));

  // Rounded down.
  uint64_t Of(uint64_t whole) const;

 private:
  uint64_t number_ = 0;  // For a percentage, in billionths of a percent.
  bool percent_ = false;
};

}  // namespace pannier

#endif  // PANNIER_CLI_AMOUNT_H_
