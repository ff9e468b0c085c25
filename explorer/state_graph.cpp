#include "explorer/state_graph.hpp"

#include <algorithm>
#include <optional>

namespace rouse::explorer {

StateGraph::StateGraph(core::Machine& machine)
    : machine_(machine), generation_(machine.generation()) {
  machine_.reset();
  const core::StateKey initial = machine_.save();
  add(initial, hash(initial), no_id);
}

bool StateGraph::mark_stalled(Id state) {
  stalled_.resize(size());
  if (stalled_[state]) return false;
  stalled_[state] = true;
  return true;
}

core::Schedule StateGraph::path_to(Id state) {
  core::Schedule path;
  for (; parents_[state] != no_id; state = parents_[state]) {
    std::optional<core::Turn> found;
    for_each_step(parents_[state], [&](core::Move move) {
      if (!found && current() == state) found = turn(move);
    });
    if (!found) throw core::Error("the checked code is not deterministic: a step did not repeat");
    path.push_back(*found);
  }
  std::reverse(path.begin(), path.end());
  return path;
}

}  // namespace rouse::explorer
