#include "explorer/liveness/liveness.hpp"

#include <algorithm>

#include "core/base/components.hpp"
#include "explorer/liveness/short_cycle.hpp"

namespace rouse::explorer {
namespace {

using core::StepFacts;

Duties all_duties(const StepFacts& facts, Fairness fairness) {
  Duties duties = scheduling_duties(facts, fairness);
  return duties |= time_duties(facts);
}

/// The cycles of a state graph, a component at a time, with the facts of each step.
class Cycles {
 public:
  using DutiesOf = std::function<Duties(const StepFacts&, Fairness)>;

  Cycles(StateGraph& graph, DutiesOf duties_of) : graph_(graph), duties_of_(std::move(duties_of)) {}

  /// Calls `visit(edges)` for each component among the states from number `first` on.
  template <class Visit>
  void for_each_component(Id first, const Visit& visit) {
    const auto successors = [&](Id node, std::vector<Id>& list) {
      const auto known = static_cast<std::ptrdiff_t>(list.size());
      graph_.list_successors(first + node, list);
      list.erase(std::remove_if(list.begin() + known, list.end(),
                                [&](Id next) { return next == no_id || next < first; }),
                 list.end());
      for (auto next = list.begin() + known; next != list.end(); ++next) *next -= first;
    };
    graph_.machine().budget().reserve((graph_.size() - first) * sizeof(Id));
    core::for_each_cyclic_component(graph_.size() - first, successors,
                                    [&](std::span<const Id> nodes) {
                                      std::vector<Id> states(nodes.begin(), nodes.end());
                                      for (Id& state : states) state += first;
                                      std::sort(states.begin(), states.end());
                                      visit(edges_among(states));
                                    });
  }

  /// The fair components of the steps that `keep` accepts.
  template <class Keep>
  [[nodiscard]] std::vector<std::vector<Edge>> fair(const std::vector<Edge>& edges,
                                                    const Keep& keep) const {
    std::vector<Edge> kept;
    std::copy_if(edges.begin(), edges.end(), std::back_inserter(kept),
                 [&](const Edge& edge) { return keep(facts(edge)); });
    // The decomposition copies the edges, which must fit the memory limit.
    graph_.machine().budget().reserve(2 * kept.size() * sizeof(Edge));
    return fair_components(std::move(kept), duties_);
  }

  [[nodiscard]] core::ThreadSet without_progress(const std::vector<Edge>& edges) const {
    core::ThreadSet threads;
    for (const Edge& edge : edges) threads |= facts(edge).without_progress;
    return threads;
  }

  [[nodiscard]] std::vector<std::vector<Edge>> starvations(const std::vector<Edge>& edges) const {
    std::vector<std::vector<Edge>> found;
    const core::ThreadSet threads = without_progress(edges);
    for (std::size_t id = 0; id < threads.extent(); ++id) {
      if (!threads[id]) continue;
      std::vector<std::vector<Edge>> own =
          fair(edges, [&](const StepFacts& f) { return f.without_progress[id]; });
      std::move(own.begin(), own.end(), std::back_inserter(found));
    }
    return found;
  }

  [[nodiscard]] std::vector<std::vector<Edge>> livelocks(const std::vector<Edge>& edges) const {
    return fair(edges, [](const StepFacts& f) { return !f.in_forever_loop; });
  }

  [[nodiscard]] const StepFacts& facts(const Edge& edge) const { return facts_[edge.label]; }
  [[nodiscard]] const std::vector<Duties>& duties() const { return duties_; }

  /// Has the report name the threads that poll in the component being visited, if no step leaves it
  /// or has any work.
  void note_if_out_of_work(const std::vector<Edge>& edges) {
    if (may_find_work_ || edges.empty() || !graph_.machine().observations().is_endless) return;
    graph_.for_each_step(edges.front().from,
                         [&](core::Move /*move*/) { core::note_end_of_work(graph_.machine()); });
  }

 private:
  std::vector<Edge> edges_among(const std::vector<Id>& states) {
    may_find_work_ = false;
    core::Machine& machine = graph_.machine();
    std::vector<Edge> edges;
    std::vector<core::Move> moves;
    for (const Id state : states) {
      std::uint32_t ordinal = 0;
      const std::size_t first = edges.size();
      moves.clear();
      graph_.offer_steps(state, [&](core::Move move, core::Chooser& chooser) {
        const StepFacts facts = core::take_with_facts(machine, move, chooser);
        const Id next = graph_.current();
        ++ordinal;
        moves.push_back(move);
        const bool stays = std::binary_search(states.begin(), states.end(), next);
        may_find_work_ = may_find_work_ || facts.has_work || !stays;
        if (facts.is_transient || !stays) return;
        edges.push_back({state, next, facts_.intern(facts), ordinal});
        if (duties_.size() < facts_.size()) {
          duties_.push_back(duties_of_(facts, machine.settings().fairness));
        }
      });
      for (Edge& edge : std::span{edges}.subspan(first)) {
        if (facts(edge).drawn.none()) continue;
        const core::Move move = moves[edge.ordinal - 1];
        edge.outcome = edge.ordinal - 1 - (std::ranges::find(moves, move) - moves.begin());
        edge.outcomes = std::ranges::count(moves, move);
      }
    }
    return edges;
  }

  StateGraph& graph_;
  DutiesOf duties_of_;
  core::FlatteningInterner<StepFacts> facts_;
  std::vector<Duties> duties_;
  bool may_find_work_ = false;
};

Id lowest_state(const std::vector<Edge>& edges) {
  const auto by_state = [](const Edge& a, const Edge& b) { return a.from < b.from; };
  return edges.empty() ? no_id : std::min_element(edges.begin(), edges.end(), by_state)->from;
}

Counterexample lasso(StateGraph& graph, Verdict verdict, const std::vector<Edge>& cycle) {
  core::Schedule schedule = graph.path_to(cycle.front().from);
  const std::size_t cycle_start = schedule.size();
  for (const Edge& edge : cycle) {
    std::uint32_t ordinal = 0;
    graph.for_each_step(edge.from, [&](core::Move move) {
      if (++ordinal == edge.ordinal) schedule.push_back(graph.turn(move));
    });
  }
  return {verdict, schedule, cycle_start};
}

}  // namespace

bool may_hide_fair_cycle(StateGraph& graph) {
  const core::ThreadSet untracked(graph.reductions().untracked());
  Cycles cycles(graph, [&](StepFacts facts, Fairness fairness) {
    for (core::ThreadSet* owed : {&facts.able_before, &facts.able_throughout, &facts.pickable})
      *owed &= ~untracked;
    return scheduling_duties(facts, fairness);
  });
  bool found = false;
  cycles.for_each_component(0, [&](const std::vector<Edge>& edges) {
    cycles.note_if_out_of_work(edges);
    const core::ThreadSet without_progress = cycles.without_progress(edges);
    found = found || graph.machine().observations().uses_time ||
            (without_progress & untracked).any() || !cycles.livelocks(edges).empty() ||
            !cycles.starvations(edges).empty();
  });
  return found;
}

std::vector<Id> states_on_cycles(StateGraph& graph) {
  std::vector<Id> found;
  if (!graph.may_cycle(true)) return found;
  const auto successors = [&](Id state, std::vector<Id>& list) {
    const auto known = static_cast<std::ptrdiff_t>(list.size());
    graph.list_successors(state, list);
    list.erase(std::remove(list.begin() + known, list.end(), no_id), list.end());
  };
  core::for_each_cyclic_component(graph.size(), successors, [&](std::span<const Id> states) {
    found.insert(found.end(), states.begin(), states.end());
  });
  return found;
}

std::vector<Id> mark_stalled_states(StateGraph& graph, Id first) {
  std::vector<Id> marked;
  Cycles cycles(graph, scheduling_duties);
  cycles.for_each_component(first, [&](const std::vector<Edge>& edges) {
    for (const auto& timeless :
         cycles.fair(edges, [](const StepFacts& f) { return !f.time_passes; })) {
      const bool has_deadline = std::any_of(timeless.begin(), timeless.end(), [&](const Edge& e) {
        return cycles.facts(e).deadline_kept.any();
      });
      for (const Edge& edge : timeless) {
        const StepFacts& facts = cycles.facts(edge);
        const bool wants_time = has_deadline ? facts.deadline_kept.any() : facts.reads_clock;
        if (wants_time && graph.mark_stalled(edge.from)) marked.push_back(edge.from);
      }
    }
  });
  return marked;
}

std::optional<Counterexample> find_fair_cycle(StateGraph& graph) {
  Cycles cycles(graph, all_duties);
  std::vector<Edge> starvation;
  std::vector<Edge> livelock;
  const auto keep_nearest = [](std::vector<Edge>& best, std::vector<std::vector<Edge>> found) {
    for (std::vector<Edge>& component : found) {
      if (lowest_state(component) < lowest_state(best)) best = std::move(component);
    }
  };
  cycles.for_each_component(0, [&](const std::vector<Edge>& edges) {
    cycles.note_if_out_of_work(edges);
    keep_nearest(starvation, cycles.starvations(edges));
    keep_nearest(livelock, cycles.livelocks(edges));
  });
  if (starvation.empty() && livelock.empty()) return std::nullopt;

  graph.machine().budget().lift();
  const Verdict verdict = starvation.empty() ? Verdict::livelock : Verdict::starvation;
  const Subgraph component(std::move(starvation.empty() ? livelock : starvation));
  return lasso(graph, verdict, short_fair_cycle(component, cycles.duties()));
}

bool is_fair_to_threads(const std::vector<StepFacts>& steps, Fairness fairness) {
  Duties duties;
  for (const StepFacts& facts : steps) {
    if (facts.is_transient) return false;
    duties |= scheduling_duties(facts, fairness);
  }
  return !steps.empty() && duties.unmet().none();
}

bool waits_for_time(const std::vector<StepFacts>& steps) {
  Duties duties;
  for (const StepFacts& facts : steps) duties |= time_duties(facts);
  return duties.unmet().any();
}

Verdict judge_cycle(const std::vector<StepFacts>& steps, Fairness fairness,
                    core::ThreadSet& starving) {
  Duties duties;
  bool is_meant_to_loop = false;
  starving.set();
  for (const StepFacts& facts : steps) {
    duties |= all_duties(facts, fairness);
    starving &= facts.without_progress;
    is_meant_to_loop = is_meant_to_loop || facts.in_forever_loop;
  }
  if (steps.empty() || duties.unmet().any()) return Verdict::ok;
  if (starving.any()) return Verdict::starvation;
  return is_meant_to_loop ? Verdict::ok : Verdict::livelock;
}

}  // namespace rouse::explorer
