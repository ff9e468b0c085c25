#include "core/base/bit_set.hpp"

#include <doctest/doctest.h>

#include <array>
#include <bitset>
#include <ostream>
#include <random>

TEST_CASE("a set of any size agrees with std::bitset") {
  // No bit past the first 200 is named, so the rest stand for all larger numbers.
  constexpr std::size_t named = 200;
  constexpr std::size_t size = 320;
  std::array<rouse::core::BitSet, 2> sets;
  std::array<std::bitset<size>, 2> truths;
  std::mt19937 random(27);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  for (int round = 0; round < 3000; ++round) {
    const std::size_t which = random() % 2;
    const auto apply = [&](const auto& change) {
      change(sets[which], sets[1 - which]);
      change(truths[which], truths[1 - which]);
    };
    const std::size_t member = random() % 4 * (named - 1) / 3;
    const auto choice = random() % 8;
    if (choice < 4) apply([&](auto& own, auto& /*other*/) { own.set(member, choice < 2); });
    if (choice == 4) apply([](auto& own, auto& other) { own |= other; });
    if (choice == 5) apply([](auto& own, auto& other) { own &= other; });
    if (choice == 6) apply([](auto& own, auto& /*other*/) { own = ~own; });
    if (choice == 7) apply([](auto& own, auto& /*other*/) { own.reset(); });

    std::bitset<size> members;
    for (std::size_t i = 0; i < size; ++i) members[i] = sets[which][i];
    REQUIRE(members == truths[which]);
    REQUIRE(sets[which].any() == truths[which].any());
    REQUIRE(sets[0].intersects(sets[1]) == (truths[0] & truths[1]).any());
    REQUIRE((sets[0] == sets[1]) == (truths[0] == truths[1]));
    std::array<std::vector<std::uint64_t>, 2> words;
    for (const std::size_t i : {0, 1}) sets[i].flatten(words[i]);
    REQUIRE((words[0] == words[1]) == (truths[0] == truths[1]));
  }
}
