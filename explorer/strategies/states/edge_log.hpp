#pragma once

#include <span>
#include <vector>

#include "explorer/strategies/states/state_set.hpp"

namespace rouse::explorer {

/// The edges of a search whose steps are too slow to take twice, for as long as they are few and
/// come in the order of their sources.
class EdgeLog {
 public:
  void add(std::span<const Successor> edges);
  void give_up();

  /// Whether it has all the edges so far, and they form no cycle.
  [[nodiscard]] bool rules_cycles_out(core::Id states) const;

 private:
  /// By source, where its targets begin.
  core::FlatVector<core::Id> starts_;
  core::FlatVector<core::Id> targets_;
  bool is_whole_ = true;
};

}  // namespace rouse::explorer
