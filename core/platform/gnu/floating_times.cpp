#include "core/platform/floating_times.hpp"

#include <algorithm>

namespace rouse::core::hidden {

std::optional<Address> FloatingTimes::pattern_for(const Progression& number, unsigned bits) {
  if (bits < 32 || number.unknown != unknown) return std::nullopt;
  const Progression low = number.wrapped(bits);
  const std::optional<std::uint32_t> pattern = intern({low.first, low.step, low.slack, bits, 0});
  if (!pattern) return std::nullopt;
  return bits == 32 ? *pattern : Address{upper_half} << 32U | *pattern;
}

std::optional<Progression> FloatingTimes::number_in(Address bits, unsigned width) const {
  const auto pattern = static_cast<std::uint32_t>(bits);
  if (!is_pattern(pattern) || pattern == upper_half) return std::nullopt;
  const Time& time = times_[pattern - upper_half - 1];
  const Word doubt = time.age > horizon_ ? Word{last_second} : 0;
  const Progression shift = Progression{-time.age - doubt, 0, 0, 0, doubt}.times(time.step);
  const Progression number{time.first + shift.first, time.step, last_second, unknown,
                           time.slack + shift.slack};
  if (width <= 32 || (time.bits == 64 && bits >> 32U == upper_half)) return number;
  return bits == pattern ? number.as_number(32, false) : std::nullopt;
}

std::optional<std::uint32_t> FloatingTimes::after(std::uint32_t pattern, Word seconds) {
  if (pattern == upper_half) return pattern;
  Time time = times_[pattern - upper_half - 1];
  if (time.step != 0) time.age = std::min(time.age + seconds, horizon_ + 1);
  has_passed_horizon_ = has_passed_horizon_ || time.age > horizon_;
  return intern(time);
}

bool FloatingTimes::look_further_back() {
  constexpr Word longest_horizon = 4096;
  const bool could_help = has_passed_horizon_ && horizon_ < longest_horizon;
  if (could_help) horizon_ *= 8;
  clear();
  return could_help;
}

void FloatingTimes::clear() {
  times_.clear();
  patterns_.clear();
  has_passed_horizon_ = false;
}

std::optional<std::uint32_t> FloatingTimes::intern(const Time& time) {
  if (const auto known = patterns_.find(time); known != patterns_.end()) return known->second;
  if (times_.size() == last_pattern - upper_half) return std::nullopt;
  times_.push_back(time);
  return patterns_[time] = upper_half + times_.size();
}

}  // namespace rouse::core::hidden
