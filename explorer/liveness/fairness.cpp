#include "explorer/liveness/fairness.hpp"

#include <map>

namespace rouse::explorer {

DutySet Duties::unmet() const {
  DutySet open = raised;
  for (std::size_t kind = 0; kind < DutySet::kind_count; ++kind)
    open.kinds[kind] &= ~met.kinds[kind];
  return open;
}

Duties& Duties::operator|=(const Duties& other) {
  for (std::size_t kind = 0; kind < DutySet::kind_count; ++kind) {
    raised.kinds[kind] |= other.raised.kinds[kind];
    met.kinds[kind] |= other.met.kinds[kind];
  }
  return *this;
}

void Duties::flatten(std::vector<std::uint64_t>& words) const {
  for (const DutySet* duties : {&raised, &met}) {
    for (const core::BitSet& members : duties->kinds) members.flatten(words);
  }
}

namespace {

void owe(Duties& duties, DutySet::Kind kind, core::BitSet raised, core::BitSet met) {
  duties.raised.kinds[kind] = std::move(raised);
  duties.met.kinds[kind] = std::move(met);
}

/// A step that draws random numbers, and is taken again and again, has each of its outcomes in the
/// end. So a cycle can have it only with all of them. Returns whether any edge was dropped.
bool drop_partial_draws(std::vector<Edge>& edges) {
  std::map<std::pair<core::Id, std::uint32_t>, std::uint32_t> present;
  const auto count_of = [&](const Edge& edge) -> std::uint32_t& {
    return present[{edge.from, edge.ordinal - edge.outcome}];
  };
  for (const Edge& edge : edges) {
    if (edge.outcomes > 0) ++count_of(edge);
  }
  return std::erase_if(edges, [&](const Edge& edge) {
           return edge.outcomes > 0 && count_of(edge) < edge.outcomes;
         }) > 0;
}

}  // namespace

Duties scheduling_duties(const core::StepFacts& facts, Fairness fairness) {
  Duties duties;
  owe(duties, DutySet::to_be_drawn, facts.drawable, facts.drawn);
  if (fairness == Fairness::weak) {
    owe(duties, DutySet::to_run, facts.able_throughout, facts.ran | ~facts.able_throughout);
  } else {
    owe(duties, DutySet::to_run, facts.able_before, facts.ran);
    owe(duties, DutySet::to_be_picked, facts.pickable, facts.woken);
  }
  return duties;
}

Duties time_duties(const core::StepFacts& facts) {
  Duties duties;
  owe(duties, DutySet::to_near_deadline, facts.deadline_kept, ~facts.deadline_kept);
  owe(duties, DutySet::to_advance_clock, core::BitSet(facts.reads_clock ? 1 : 0),
      core::BitSet(facts.time_passes ? 1 : 0));
  return duties;
}

std::vector<std::vector<Edge>> fair_components(std::vector<Edge> edges,
                                               const std::vector<Duties>& duties) {
  std::vector<std::vector<Edge>> fair;
  std::vector<std::vector<Edge>> work;
  work.push_back(std::move(edges));
  while (!work.empty()) {
    const Subgraph graph(std::move(work.back()));
    work.pop_back();
    for (std::vector<Edge>& component : graph.components()) {
      Duties all;
      for (const Edge& edge : component) all |= duties[edge.label];
      // No cycle in this component can meet these duties, so a fair one must avoid the steps that
      // raise them.
      const DutySet unmet = all.unmet();
      std::erase_if(component,
                    [&](const Edge& edge) { return duties[edge.label].raised.intersects(unmet); });
      const bool has_dropped_draws = drop_partial_draws(component);
      (unmet.none() && !has_dropped_draws ? fair : work).push_back(std::move(component));
    }
  }
  return fair;
}

}  // namespace rouse::explorer
