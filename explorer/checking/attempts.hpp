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
};

/// Picks `--sleeps`, `--counters` and `--draws` for a program, where the user has not.
///
/// The first search lets sleeps take any time and holds printed counters still. It has every run of
/// the exact program and far fewer states, so its proof stands. A bug that it finds is looked for
/// again without each liberty, and is reported as it was found only if that search does not finish.
Attempt attempt_in_turn(const core::Program& program, const core::Settings& given,
                        const std::function<Attempt(const core::Settings&, Purpose)>& attempt);

}  // namespace rouse::explorer
