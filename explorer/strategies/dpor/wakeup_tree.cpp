#include "explorer/strategies/dpor/wakeup_tree.hpp"

#include <algorithm>

namespace rouse::explorer::dpor {
namespace {

Sequence::const_iterator first_of(core::ThreadId thread, const Sequence& sequence) {
  return std::find_if(sequence.begin(), sequence.end(),
                      [&](const Action* action) { return action->move.thread == thread; });
}

}  // namespace

bool could_go_first(const Planned& step, const Sequence& sequence) {
  for (const Action* action : sequence) {
    if (action->move.thread == step.move.thread) return action->move == step.move;
    if (action->footprint.conflicts_with(step.footprint)) return false;
  }
  return true;
}

void plan(std::vector<Planned>& tree, Sequence& sequence) {
  std::vector<Planned>* branches = &tree;
  for (;;) {
    const auto match = std::find_if(branches->begin(), branches->end(), [&](const Planned& step) {
      return could_go_first(step, sequence);
    });
    if (match == branches->end()) break;
    if (const auto own = first_of(match->move.thread, sequence); own != sequence.end())
      sequence.erase(own);
    if (match->then.empty() || sequence.empty()) return;
    branches = &match->then;
  }
  for (const Action* action : sequence) {
    branches = &branches->emplace_back(Planned{action->move, action->footprint}).then;
  }
}

}  // namespace rouse::explorer::dpor
