#include "explorer/liveness/cycle_filter.hpp"

#include <array>
#include <numeric>

#include "explorer/liveness/subgraph.hpp"

namespace rouse::explorer {
namespace {

using core::Id;

/// Beyond this the filter would cost more than the pass that it saves.
constexpr Id most_kinds_of_step = 200'000;
constexpr int most_rounds = 32;

}  // namespace

void CycleFilter::record(const core::StateCodec::Parts& before,
                         const core::StateCodec::Parts& after) {
  if (gave_up_) return;
  changes_.clear();
  for (Id part = 0; part < std::max(before.size(), after.size()); ++part) {
    const Id from = part < before.size() ? before[part] : 0;
    const Id to = part < after.size() ? after[part] : 0;
    if (from != to) changes_.push_back({part, from, to});
  }
  gave_up_ = changes_.empty() || steps_.intern(changes_) > most_kinds_of_step;
}

bool CycleFilter::may_cycle() {
  if (gave_up_) return true;
  core::Interner<std::array<Id, 2>> nodes;
  std::vector<Id> suspects(steps_.size() - 1);
  std::iota(suspects.begin(), suspects.end(), 1);
  for (int round = 0; round < most_rounds && !suspects.empty(); ++round) {
    std::vector<Edge> edges;
    for (const Id step : suspects) {
      for (const auto& [part, from, to] : steps_[step]) {
        edges.push_back({nodes.intern({part, from}), nodes.intern({part, to}), step, 0});
      }
    }
    std::vector<std::size_t> changes_on_cycles(steps_.size());
    for (const std::vector<Edge>& component : Subgraph(std::move(edges)).components()) {
      for (const Edge& edge : component) ++changes_on_cycles[edge.label];
    }
    const auto is_cleared = [&](Id step) { return changes_on_cycles[step] < steps_[step].size(); };
    if (std::erase_if(suspects, is_cleared) == 0) break;
  }
  gave_up_ = !suspects.empty();
  return gave_up_;
}

}  // namespace rouse::explorer
