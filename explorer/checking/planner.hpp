#pragma once

// Decides which passes a check makes, and whose verdict stands. Both are pure functions of the
// request and the passes so far: no machine and no clock has a say.
//
// For a program, the first pass lets sleeps take any time, holds counters that are only printed
// still, and tries only the random numbers that matter. That leaves far fewer states, and an audit
// then samples the exact program. A bug that such a pass finds is looked for again without each of
// these abstractions, and is reported as it was found only if that search does not finish. Under
// `--memory-model auto`, all this is done under sc, and then under c11 if that could differ.

#include <span>

#include "core/result/pass.hpp"
#include "core/result/settings.hpp"

namespace rouse::explorer {

struct Request {
  core::Settings settings;
  /// Whether it is a program of its own, as against a scenario.
  bool has_main = false;

  /// The one that was given, or else the usual one for a program or a scenario.
  [[nodiscard]] core::MemoryModel memory_model() const {
    return settings.given.memory_model.value_or(has_main ? core::MemoryModel::automatic
                                                         : core::MemoryModel::sc);
  }
};

/// Nothing, when the check is over.
std::optional<core::Plan> next_pass(const Request& request, std::span<const core::Pass> passes);

struct Answer {
  /// The index of the pass whose verdict stands.
  std::size_t pass;
  core::Ledger assumptions;
};

/// For a check that is over.
Answer answer_of(std::span<const core::Pass> passes);

}  // namespace rouse::explorer
