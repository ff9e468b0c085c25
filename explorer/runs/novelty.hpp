#pragma once

#include <unordered_set>
#include <vector>

#include "core/machine/instruments/sites.hpp"
#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Notes what all runs have done so far, and tells when one does something new. That is a step from
/// a new site, or a new pair of sites whose steps follow each other on one object, by one thread or
/// by two.
class Novelty {
 public:
  Novelty(core::Machine& machine, core::Sites& sites) : machine_(machine), sites_(sites) {}

  /// Call it as a run or a branch begins.
  void begin();
  /// Call it before a thread's step, with the number of steps so far.
  void see(core::ThreadId thread, std::uint64_t step);

  /// These speak of the steps since `begin`.
  [[nodiscard]] bool has_found() const { return !moments_.empty(); }
  [[nodiscard]] const std::vector<std::size_t>& steps_at_site() const { return steps_at_site_; }
  /// At most so many of the steps at which something was new, in no order. Those that lie far from
  /// the others are preferred.
  [[nodiscard]] std::vector<std::uint64_t> moments(std::size_t most) const;

 private:
  struct Visit {
    core::Id site = core::no_id;
    core::ThreadId thread = core::no_thread;
  };

  core::Machine& machine_;
  core::Sites& sites_;
  std::unordered_set<std::uint64_t> pairs_;
  /// A direct-mapped cache in front of `pairs_`.
  std::vector<std::uint64_t> recent_pairs_ = std::vector<std::uint64_t>(4096);
  std::vector<Visit> last_at_object_;
  std::vector<std::size_t> steps_at_site_;
  std::vector<std::uint64_t> moments_;
};

}  // namespace rouse::explorer
