#include "explorer/strategies/state_graph.hpp"

#include <algorithm>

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
    path.push_back(
        steps_.between(states_[parents_[state]], is_stalled(parents_[state]), states_[state]));
  }
  std::reverse(path.begin(), path.end());
  return path;
}

}  // namespace rouse::explorer
