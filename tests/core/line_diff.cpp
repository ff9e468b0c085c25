#include "core/base/line_diff.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <random>

namespace {

using Lines = std::vector<std::string>;

std::size_t longest_in_common(const Lines& a, const Lines& b) {
  std::vector table(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j)
      table[i + 1][j + 1] =
          a[i] == b[j] ? table[i][j] + 1 : std::max(table[i][j + 1], table[i + 1][j]);
  }
  return table.back().back();
}

}  // namespace

TEST_CASE("a diff gives both texts back, and keeps as many lines as any could") {
  std::mt19937 random(1);
  for (int round = 0; round < 2000; ++round) {
    Lines before(random() % 9);
    Lines after(random() % 9);
    for (Lines* text : {&before, &after}) {
      for (std::string& line : *text) line = std::to_string(random() % 3);
    }
    Lines old_side;
    Lines new_side;
    std::size_t kept = 0;
    for (const auto& line : rouse::core::diff_of(before, after)) {
      if (line.sign != '+') old_side.push_back(before.at(line.old_index));
      if (line.sign != '-')
        new_side.push_back(line.sign == '+' ? after.at(line.new_index) : old_side.back());
      kept += line.sign == ' ' ? 1 : 0;
    }
    REQUIRE(old_side == before);
    REQUIRE(new_side == after);
    REQUIRE(kept == longest_in_common(before, after));
  }
}
