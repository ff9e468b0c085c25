#pragma once

#include <map>
#include <span>
#include <vector>

#include "core/base/interner.hpp"

namespace rouse::explorer {

/// Proves most terminating programs free of cycles without a second pass over their states.
///
/// On a cycle of states, each part of the state goes round a cycle of its own. So a kind of step
/// that moves some part along an edge with no way back lies on no cycle. Dropping such steps
/// removes more ways back, and if nothing is left in the end there is no cycle.
class CycleFilter {
 public:
  struct Change {
    core::Id part;
    core::Id from;
    core::Id to;
  };

  /// A kind of step, which may also wake any waiters of these conditions.
  void record(std::span<const Change> changes, std::span<const core::Id> conditions);
  void record_wakeup(core::Id condition, Change change) { wakeups_[condition].push_back(change); }

  void give_up() { gave_up_ = true; }
  [[nodiscard]] bool has_given_up() const { return gave_up_; }
  [[nodiscard]] core::Id kinds_of_step() const { return gave_up_ ? core::no_id : steps_.size(); }

  [[nodiscard]] bool may_cycle();

 private:
  /// In a kind of step, a change of this part stands for the wakeups of the condition `from`.
  static constexpr core::Id wakes = core::no_id;

  core::ListInterner<Change> steps_;
  std::map<core::Id, std::vector<Change>> wakeups_;
  std::vector<Change> changes_;
  bool gave_up_ = false;
};

}  // namespace rouse::explorer
