#pragma once

#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {

/// A search tries a few values for each random number, so a thread may be stuck in its cycle only
/// for want of another. This runs on from the cycle with numbers from the whole range. If those
/// free the thread and the usual ones do not, it returns the few that it takes, and otherwise none.
///
/// `is_for_good` says that no schedule frees the thread with the usual numbers. The machine is left
/// in some other state.
std::vector<core::Word> draws_that_free(core::Machine& machine, const Counterexample& cycle,
                                        bool is_for_good);

}  // namespace rouse::explorer
