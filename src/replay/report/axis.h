#ifndef PANNIER_REPLAY_REPORT_AXIS_H_
#define PANNIER_REPLAY_REPORT_AXIS_H_

#include <string>
#include <vector>

namespace pannier {

// A chart's scale over a range of values, with round ticks.
class Axis {
 public:
  enum class Kind { kShare, kCount, kSeconds, kLogCount, kLogBytes };

  // The values are finite, and not negative. On a logarithmic scale those below 1 count as 1.
  Axis(Kind kind, double least, double most);

  // From 0 at one end to 1 at the other.
  double PositionOf(double value) const { return (Scaled(value) - low_) / (high_ - low_); }
  const std::vector<double>& ticks() const { return ticks_; }
  std::string TickLabel(double tick) const;
  // More exact than a tick's.
  std::string Label(double value) const;

 private:
  bool logarithmic() const { return kind_ == Kind::kLogCount || kind_ == Kind::kLogBytes; }
  double Scaled(double value) const;
  double Unscaled(double scaled) const;

  Kind kind_;
  double low_ = 0;  // With `high_` and `step_`, on the scale.
  double high_ = 0;
  double step_ = 0;
  double unit_ = 1;  // Of time, in seconds.
  const char* unit_name_ = "";
  std::vector<double> ticks_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPORT_AXIS_H_
