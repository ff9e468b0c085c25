#pragma once

#include <vector>

#include "core/machine/state_codec.hpp"

namespace rouse::explorer {

/// Proves most terminating programs free of cycles without a second pass over their states.
///
/// On a cycle of states, each part of the state goes round a cycle of its own. So a kind of step
/// that moves some part along an edge with no way back lies on no cycle. Dropping such steps
/// removes more ways back, and if nothing is left in the end there is no cycle.
class CycleFilter {
 public:
  void record(const core::StateCodec::Parts& before, const core::StateCodec::Parts& after);

  [[nodiscard]] bool may_cycle();

 private:
  struct Change {
    core::Id part;
    core::Id from;
    core::Id to;
  };

  core::ListInterner<Change> steps_;
  std::vector<Change> changes_;
  bool gave_up_ = false;
};

}  // namespace rouse::explorer
