#include "core/base/progression.hpp"

#include <algorithm>
#include <bit>

namespace rouse::core {
namespace {

using Number = Progression::Number;
__extension__ using Bits = unsigned __int128;

Number power_of_two(unsigned exponent) { return Number{1} << exponent; }

Number rounded_down(Number dividend, Number divisor) {
  return dividend / divisor - (dividend % divisor < 0 ? 1 : 0);
}

Number sign_extended(Number number, unsigned bits) {
  return static_cast<Number>(static_cast<Bits>(number) << (128 - bits)) >> (128 - bits);
}

}  // namespace

Progression Progression::wrapped(unsigned bits) const {
  return {sign_extended(first, bits), sign_extended(step, bits), last_index, unknown,
          std::min(slack, power_of_two(bits))};
}

std::optional<Progression> Progression::as_number(unsigned bits, bool is_signed) const {
  Progression number = wrapped(bits);
  if (!is_signed && number.first < 0) number.first += power_of_two(bits);
  const Number lowest = is_signed ? -power_of_two(bits - 1) : 0;
  if (number.least() < lowest || number.greatest() >= lowest + power_of_two(bits))
    return std::nullopt;
  return number;
}

std::optional<Progression> Progression::plus(const Progression& other) const {
  if (step != 0 && other.step != 0 && unknown != other.unknown) return std::nullopt;
  const Progression& varying = step == 0 && !other.is_constant() ? other : *this;
  return Progression{first + other.first, step + other.step, varying.last_index, varying.unknown,
                     slack + other.slack};
}

Progression Progression::times(Number factor) const {
  const auto product = [&](Number number) {
    return static_cast<Number>(static_cast<Bits>(number) * static_cast<Bits>(factor));
  };
  const Number spread = product(slack);
  return {product(first) + std::min<Number>(spread, 0), product(step), last_index, unknown,
          spread < 0 ? -spread : spread};
}

Progression Progression::divided_by(Number divisor) const {
  const auto with_step = [&](Number guess) {
    const Progression rest{first, step - guess * divisor, last_index, unknown, slack};
    const Number lowest = rounded_down(rest.least(), divisor);
    return Progression{lowest, guess, last_index, unknown,
                       rounded_down(rest.greatest(), divisor) - lowest};
  };
  const Progression lower = with_step(rounded_down(step, divisor));
  const Progression upper = with_step(lower.step + 1);
  return upper.slack < lower.slack ? upper : lower;
}

std::optional<Progression> Progression::masked(std::uint64_t mask, unsigned bits) const {
  if (!is_exact()) return std::nullopt;
  const std::uint64_t all = ~std::uint64_t{0} >> (64 - bits);
  mask &= all;
  if (step % power_of_two(std::bit_width(mask)) == 0) return Progression{first & mask};
  // Bits that no member has may as well be kept.
  const std::optional<Progression> number = as_number(bits, false);
  const unsigned used =
      number ? std::bit_width(static_cast<std::uint64_t>(number->greatest())) : 64;
  const std::uint64_t cleared = ~mask & all & static_cast<std::uint64_t>(power_of_two(used) - 1);
  if (step % power_of_two(std::bit_width(cleared)) != 0) return std::nullopt;
  return Progression{first & ~Number{cleared}, step, last_index, unknown};
}

std::optional<bool> Progression::is_negative() const {
  return (least() < 0) == (greatest() < 0) ? std::optional{first < 0} : std::nullopt;
}

std::optional<bool> Progression::is_zero(unsigned bits) const {
  const Progression low = wrapped(bits);
  if (low.is_constant()) return low.first == 0;
  const std::optional<Progression> number = as_number(bits, true);
  if (!number) return std::nullopt;
  const bool has_zero =
      number->least() <= 0 && number->greatest() >= 0 && (!is_exact() || low.first % low.step == 0);
  return has_zero ? std::nullopt : std::optional{false};
}

Progression Progression::part(unsigned divisor, unsigned remainder) const {
  return {first + step * remainder, step * divisor, last_index / divisor, unknown, slack};
}

}  // namespace rouse::core
