#pragma once

// Times that may all be shifted together, so that a loop with a periodic timer comes back to the
// same state.
//
// The clock then stands at n seconds and a known fraction, for one unknown n. Every time that the
// program works out from it is a Progression in that n, and its hidden pattern is an index into a
// table of those. The difference of two such times is an ordinary number. When a second has passed,
// n is taken to be one greater, and each pattern in memory is replaced by one that says the same of
// the new n. Of a time that was worked out longer ago than the horizon, only that much is kept, as
// in the extrapolation of a timed automaton's zones.

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "core/base/progression.hpp"
#include "core/base/types.hpp"

namespace rouse::core::hidden {

class FloatingTimes {
 public:
  /// The patterns, from the least to the greatest. The least is the upper half of a long time.
  static constexpr std::uint32_t upper_half = 0xf9f9'b800;
  static constexpr std::uint32_t last_pattern = 0xf9f9'f7ff;
  static constexpr Word second = 1'000'000'000;

  /// The nanoseconds in n seconds and this fraction.
  static Progression reading(Word fraction) { return {fraction, second, last_second, unknown}; }

  [[nodiscard]] bool is_pattern(std::uint32_t bits) const {
    return !times_.empty() && bits - upper_half <= times_.size();
  }
  /// The pattern for a result of 32 or 64 bits. There is none if it depends on another unknown, or
  /// if the table is full.
  std::optional<Address> pattern_for(const Progression& number, unsigned bits);
  /// What an operand of this width stands for, if it is a time.
  [[nodiscard]] std::optional<Progression> number_in(Address bits, unsigned width) const;
  /// The lower half of a pattern, once so many more seconds have passed.
  std::optional<std::uint32_t> after(std::uint32_t pattern, Word seconds);

  /// Lengthens the horizon, if that could help. The patterns so far mean nothing afterwards.
  bool look_further_back();
  void clear();

 private:
  /// The calendar then ends in 2037, so that its seconds fit an int.
  static constexpr std::uint64_t last_second = 430'000'000;
  static constexpr std::uint64_t unknown = UINT64_MAX;

  struct Time {
    /// As it was when it was worked out, `age` seconds ago.
    Progression::Number first, step, slack;
    unsigned bits;
    Word age;
    auto operator<=>(const Time&) const = default;  // NOLINT(modernize-use-nullptr)
  };

  std::optional<std::uint32_t> intern(const Time& time);

  std::vector<Time> times_;
  std::map<Time, std::uint32_t> patterns_;
  Word horizon_ = 8;
  bool has_passed_horizon_ = false;
};

}  // namespace rouse::core::hidden
