#pragma once

// Exact arithmetic on a number of which only the remainder is known. It is the set of all
// `first + step * n`, for one unknown n from 0 to `last_index`. Each operation gives the result for
// every n at once, or nothing if that is no such set. Since the sets are linear in n, it is enough
// to test both ends. So `x % 5` comes out as a constant if the step is a multiple of 5, whichever
// instructions the compiler has chosen for it. A quotient that is not linear lies in a narrow band
// above a line, and a later shift can make it exact again.

#include <cstdint>
#include <optional>

namespace rouse::core {

struct Progression {
  __extension__ using Number = __int128;

  Number first = 0;
  Number step = 0;
  std::uint64_t last_index = 0;
  /// Two progressions have the same n if they agree in this.
  std::uint64_t unknown = 0;
  /// The number may be greater by anything up to this.
  Number slack = 0;

  [[nodiscard]] bool is_exact() const { return slack == 0; }
  [[nodiscard]] bool is_constant() const { return step == 0 && is_exact(); }
  [[nodiscard]] Number last() const { return first + step * last_index; }
  [[nodiscard]] Number least() const { return step < 0 ? last() : first; }
  [[nodiscard]] Number greatest() const { return (step < 0 ? first : last()) + slack; }

  /// The smallest numbers that have the same low bits.
  [[nodiscard]] Progression wrapped(unsigned bits) const;
  /// What those bits mean as a number, unless they wrap round somewhere in the set.
  [[nodiscard]] std::optional<Progression> as_number(unsigned bits, bool is_signed) const;

  [[nodiscard]] std::optional<Progression> plus(const Progression& other) const;
  /// The product is exact only in its low 128 bits.
  [[nodiscard]] Progression times(Number factor) const;
  /// It rounds down. The divisor must be positive.
  [[nodiscard]] Progression divided_by(Number divisor) const;
  [[nodiscard]] std::optional<Progression> masked(std::uint64_t mask, unsigned bits) const;

  [[nodiscard]] std::optional<bool> is_negative() const;
  [[nodiscard]] std::optional<bool> is_zero(unsigned bits) const;

  /// The members whose n leaves this remainder.
  [[nodiscard]] Progression part(unsigned divisor, unsigned remainder) const;
};

}  // namespace rouse::core
