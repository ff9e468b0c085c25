#pragma once

// Most bugs go away if only one thread runs at a time, so a proof alone would accept a repair that
// makes readers exclusive. The text suggests where threads are meant to be together. A probe there,
// which fails when two threads are in it, shows whether they can be, before and after the repair.

#include "explorer/repair/trial.hpp"

namespace rouse::repair {

/// A statement, named so that it can be found again after edits.
struct SharedPlace {
  std::string file;
  int line = 0;
  std::string function;
  std::string text;
  /// How many statements with that text come before it in the function.
  std::size_t twins_before = 0;
  /// Whether the unedited program lets two threads be there, once that has been asked.
  std::optional<bool> had_overlap{};
};

class Overlaps {
 public:
  Overlaps(Texts original, const core::Result& bug, RunTrial run);

  /// A place where two threads could be at once before the edits and cannot after them, or null.
  const SharedPlace* lost_in(const Texts& edited);

 private:
  /// Gives nothing if another bug or a limit ends the check first.
  [[nodiscard]] std::optional<bool> overlaps_at(const SharedPlace& place, Trial trial) const;
  [[nodiscard]] bool had_overlap(const SharedPlace& place) const;

  Texts original_;
  RunTrial run_;
  std::vector<SharedPlace> places_;
};

}  // namespace rouse::repair
