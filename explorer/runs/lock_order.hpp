#pragma once

#include <set>
#include <vector>

#include "core/machine/instruments/sites.hpp"
#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// A site at which a mutex is taken, and that mutex.
using Acquisition = std::pair<core::Id, core::ObjectId>;

/// Notes which mutexes a run takes while it holds which others. A cycle in that order is no bug,
/// since a gate or a join may keep its threads apart, but it tells a search where to try for one.
class LockOrder {
 public:
  LockOrder(core::Machine& machine, core::Sites& sites) : machine_(machine), sites_(sites) {}

  void begin() { edges_.clear(); }
  /// Call it before a thread's step.
  void see(core::ThreadId thread);
  /// The outer acquisitions of the run's nested pairs that lie on a cycle, or between two.
  [[nodiscard]] std::set<Acquisition> inversions() const;

 private:
  core::Machine& machine_;
  core::Sites& sites_;
  /// By mutex, where it was last taken.
  std::vector<core::Id> site_of_lock_;
  /// Each is an outer acquisition and an inner mutex.
  std::set<std::pair<Acquisition, core::ObjectId>> edges_;
  std::vector<core::ObjectId> held_;
};

}  // namespace rouse::explorer
