#pragma once

#include "explorer/toolchain/arguments.hpp"
#include "explorer/toolchain/wrappers/journal.hpp"

namespace rouse::toolchain {

struct FinishedBuild {
  Words command;
  fs::file_time_type start;
  int status;
  std::vector<JournalEntry> journal;
};

/// What to tell the user afterwards, a line each: what was built, which options were left out, and
/// what keeps the programs from being checked in full.
Words summary_of(const FinishedBuild& build);

}  // namespace rouse::toolchain
