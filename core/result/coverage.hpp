#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "core/result/trace.hpp"

namespace rouse::core {

/// What whole runs have done with each of the user's lines that synchronise.
class Coverage {
 public:
  /// A line ran `alone` if no other thread was ever able to run while a thread stood at it. The
  /// later value wins when two runs disagree.
  enum class Reach { never_ran, alone, concurrent };

  void note(const Location& location, Reach reach) {
    Line& line = lines_.try_emplace({location.file, location.line}, Line{location.source, reach})
                     .first->second;
    line.reach = std::max(line.reach, reach);
  }

  void merge(const Coverage& other) {
    for (const auto& [place, line] : other.lines_)
      note({place.first, place.second, line.source}, line.reach);
    lists_never_ran |= other.lists_never_ran;
  }

  [[nodiscard]] bool has(const Location& location) const {
    return lines_.contains({location.file, location.line});
  }

  /// The lines whose reach lies between these two, in the order of their files and numbers.
  [[nodiscard]] std::vector<Location> lines(Reach least, Reach most) const {
    std::vector<Location> found;
    for (const auto& [place, line] : lines_) {
      if (least <= line.reach && line.reach <= most)
        found.push_back({place.first, place.second, line.source});
    }
    return found;
  }
  [[nodiscard]] std::vector<Location> ran() const { return lines(Reach::alone, Reach::concurrent); }
  [[nodiscard]] std::vector<Location> ran_alone() const {
    return lines(Reach::alone, Reach::alone);
  }
  [[nodiscard]] std::vector<Location> never_ran() const {
    return lines(Reach::never_ran, Reach::never_ran);
  }

  bool operator==(const Coverage&) const = default;

  /// Whether the machine code could be searched for the lines that never ran.
  bool lists_never_ran = false;

 private:
  struct Line {
    std::string source;
    Reach reach;

    bool operator==(const Line&) const = default;
  };

  std::map<std::pair<std::string, int>, Line> lines_;
};

}  // namespace rouse::core
