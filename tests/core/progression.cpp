#include "core/base/progression.hpp"

#include <doctest/doctest.h>

#include <random>

namespace {

using rouse::core::Progression;

/// Whether the set has this number for this n.
bool holds(const Progression& set, std::int64_t n, std::int64_t number) {
  const Progression::Number above = number - (set.first + set.step * n);
  return above >= 0 && above <= set.slack;
}

}  // namespace

TEST_CASE("arithmetic on a progression holds for each of its members") {
  std::mt19937 dice(7);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same cases every time
  const auto between = [&](int least, int greatest) {
    return std::uniform_int_distribution(least, greatest)(dice);
  };
  for (int round = 0; round < 3000; ++round) {
    const Progression set{between(-99, 99), between(-24, 24), 40, 1, between(0, 3) / 2};
    const std::int64_t n = between(0, 40);
    const auto number = static_cast<std::int64_t>(set.first + set.step * n + set.slack * (n % 2));
    const int factor = between(-9, 9);
    const int divisor = between(1, 12);
    const int mask = between(0, 15);
    const std::int64_t quotient = number / divisor - (number % divisor < 0 ? 1 : 0);
    CHECK(holds(set.times(factor), n, number * factor));
    CHECK(holds(set.divided_by(divisor), n, quotient));
    CHECK(holds(*set.plus(set.times(factor)), n, number + number * factor));
    if (const auto masked = set.masked(mask, 32)) CHECK(holds(*masked, n, number & mask));
    CHECK(set.is_zero(32).value_or(number == 0) == (number == 0));
    CHECK(set.is_negative().value_or(number < 0) == (number < 0));
  }
}

TEST_CASE("a remainder is a constant only if the step is a multiple of the divisor") {
  const auto remainder_by_five = [](int step) {
    const Progression set{3, step, 1000, 1};
    return *set.plus(set.divided_by(5).times(-5));
  };
  CHECK(remainder_by_five(10).is_constant());
  CHECK(remainder_by_five(10).first == 3);
  CHECK_FALSE(remainder_by_five(4).is_constant());
  CHECK_FALSE(Progression{1, 2, 9, 1}.plus({1, -2, 9, 2}).has_value());
}
