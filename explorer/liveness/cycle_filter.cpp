#include "explorer/liveness/cycle_filter.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <set>

#include "explorer/liveness/subgraph.hpp"

namespace rouse::explorer {
namespace {

using core::Id;

/// Beyond this the filter would cost more than the pass that it saves.
constexpr Id most_kinds_of_step = 200'000;
constexpr int most_rounds = 32;

}  // namespace

void CycleFilter::record(std::span<const Change> changes, std::span<const Id> conditions) {
  if (gave_up_) return;
  changes_.clear();
  std::copy_if(changes.begin(), changes.end(), std::back_inserter(changes_),
               [](const Change& change) { return change.from != change.to; });
  const bool changes_nothing = changes_.empty();
  for (const Id condition : conditions) changes_.push_back({wakes, condition, 0});
  gave_up_ = changes_nothing || steps_.intern(changes_) > most_kinds_of_step;
}

bool CycleFilter::may_cycle() {
  if (gave_up_) return true;
  core::Interner<std::array<Id, 2>> nodes;
  std::vector<Id> suspects(steps_.size() - 1);
  std::iota(suspects.begin(), suspects.end(), 1);
  for (int round = 0; round < most_rounds && !suspects.empty(); ++round) {
    std::vector<Edge> edges;
    const auto add = [&](const Change& change, Id step) {
      edges.push_back({nodes.intern({change.part, change.from}),
                       nodes.intern({change.part, change.to}), step, 0});
    };
    std::vector<std::size_t> changes_made(steps_.size());
    std::set<Id> signalled;
    for (const Id step : suspects) {
      for (const Change& change : steps_[step]) {
        if (change.part != wakes) {
          add(change, step);
          ++changes_made[step];
        } else if (signalled.insert(change.from).second) {
          for (const Change& wakeup : wakeups_[change.from]) add(wakeup, 0);
        }
      }
    }
    std::vector<std::size_t> changes_on_cycles(steps_.size());
    for (const std::vector<Edge>& component : Subgraph(std::move(edges)).components()) {
      for (const Edge& edge : component) ++changes_on_cycles[edge.label];
    }
    const auto is_cleared = [&](Id step) { return changes_on_cycles[step] < changes_made[step]; };
    if (std::erase_if(suspects, is_cleared) == 0) break;
  }
  gave_up_ = !suspects.empty();
  return gave_up_;
}

}  // namespace rouse::explorer
