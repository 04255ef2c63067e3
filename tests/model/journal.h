// What a walk has done, and how it fails.
#ifndef PANNIER_TESTS_MODEL_JOURNAL_H_
#define PANNIER_TESTS_MODEL_JOURNAL_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>

namespace pannier::model {

// Of a class of its own, so that nothing takes it for one of the cache's exceptions.
struct Mismatch {
  std::string rule;
};

inline void Require(bool holds, const char* rule) {
  if (!holds) throw Mismatch{rule};
}

// The message of the `Exception` that `call` throws, or nothing.
template <typename Exception, typename Function>
std::string Thrown(Function call) try {
  call();
  return "";
} catch (const Exception& exception) {
  return exception.what();
}

inline std::string Brief(std::string_view key) {
  constexpr size_t kLongest = 40;
  std::string text(key);
  std::erase(text, '\0');
  return "'" + (text.size() > kLongest ? std::to_string(key.size()) + " bytes" : text) + "'";
}

class Journal {
 public:
  // With an `echo`, each line goes there at once, so that a crash loses none.
  explicit Journal(std::ostream* echo) : echo_(echo) {}

  template <typename... Parts>
  void Note(const Parts&... parts) {
    line_.str("");
    (line_ << ... << parts) << '\n';
    if (echo_ != nullptr) *echo_ << line_.view() << std::flush;
    if (lines_.size() == kLinesKept) lines_.pop_front();
    lines_.push_back(line_.str());
  }

  std::string LastLines() const {
    std::string text;
    for (const std::string& line : lines_) text += line;
    return text;
  }

  // Counts an outcome, so that a test can tell that its walks come upon it.
  void Reach(std::string_view outcome) {
    const auto found = reached_.find(outcome);
    ++(found != reached_.end() ? found->second : reached_[std::string(outcome)]);
  }
  void ReachIf(bool happened, std::string_view outcome) {
    if (happened) Reach(outcome);
  }
  uint64_t Times(std::string_view outcome) const {
    const auto found = reached_.find(outcome);
    return found != reached_.end() ? found->second : 0;
  }

 private:
  static constexpr size_t kLinesKept = 40;

  std::ostream* const echo_;
  std::ostringstream line_;
  std::deque<std::string> lines_;
  std::map<std::string, uint64_t, std::less<>> reached_;
};

}  // namespace pannier::model

#endif  // PANNIER_TESTS_MODEL_JOURNAL_H_
