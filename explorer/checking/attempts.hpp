#pragma once

#include <functional>

#include "explorer/checking/patience.hpp"
#include "explorer/team/share.hpp"

namespace rouse::explorer {

struct Attempt {
  core::Result result;
  Share share{};
  /// If so, the result means nothing.
  bool is_abandoned = false;
  bool has_narrowed_a_draw = false;
  bool uses_weak_orders = false;
};

/// The one that was given, or else the usual one for a program or a scenario.
core::MemoryModel memory_model_of(const core::Program& program, const core::Settings& given);

/// Picks `--sleeps`, `--counters` and `--draws` for a program, where the user has not.
///
/// The first search lets sleeps take any time and holds printed counters still. It has every run of
/// the exact program and far fewer states, so its proof stands. A bug that it finds is looked for
/// again without each liberty, and is reported as it was found only if that search does not finish.
///
/// Under `--memory-model auto`, all that is done under sc, and then under c11 if it could differ.
Attempt attempt_in_turn(const core::Program& program, const core::Settings& given,
                        const std::function<Attempt(const core::Settings&, Purpose)>& attempt);

}  // namespace rouse::explorer
