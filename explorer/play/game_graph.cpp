#include "explorer/play/game_graph.hpp"

#include <algorithm>
#include <deque>
#include <set>

#include "core/base/text.hpp"
#include "explorer/liveness/fairness.hpp"
#include "explorer/liveness/liveness.hpp"
#include "explorer/play/player.hpp"

namespace rouse::explorer {
namespace {

using core::Game;
using core::Schedule;

constexpr Id most_states = 2000;
constexpr Id most_states_to_count = 200'000;

/// Finds every state, those beyond a bug too, or enough of them to say how many there are.
void fill(StateGraph& graph) {
  core::Machine& machine = graph.machine();
  const auto expand = [&](Id state) { graph.expand(state, state + 1); };
  for (Id next = 0, unmarked = 0; next < graph.size() && graph.size() <= most_states_to_count;) {
    expand(next++);
    if (next < graph.size() || !machine.observations().uses_time) continue;
    for (const Id stalled : mark_stalled_states(graph, std::exchange(unmarked, graph.size())))
      expand(stalled);
  }
  if (graph.may_cycle(false)) machine.prepare_for_cycles();
  if (machine.has_new_suspects() || graph.is_outdated()) throw Restart{};
  if (graph.size() <= most_states) return;
  throw core::Error(
      "the game would have " +
      (graph.size() > most_states_to_count
           ? "more than " + core::counted(most_states_to_count, "state")
           : core::counted(graph.size(), "state")) +
      ", and a page holds " + core::counted(most_states, "state") +
      "; make the scenario smaller with --set or --spurious 0, or play in the terminal");
}

/// Numbers the duties, with `width` numbers for each kind.
std::vector<std::size_t> members_of(const DutySet& duties, std::size_t width) {
  std::vector<std::size_t> members;
  for (std::size_t i = 0; i < DutySet::kind_count * width; ++i) {
    if (duties.kinds[i / width][i % width]) members.push_back(i);
  }
  return members;
}

class GameMaker {
 public:
  explicit GameMaker(StateGraph& graph)
      : graph_(graph), machine_(graph.machine()), exits_(graph.size()) {}

  Game make() {
    // A narrated run keeps the time, and so leads to states that are not in the graph. All edges
    // are therefore read first.
    for (Id state = 0; state < graph_.size(); ++state) read_exits(state);
    const std::optional<Counterexample> lasso = find_fair_cycle(graph_);
    game_.nodes.resize(graph_.size());
    paths_.resize(graph_.size());
    for (Id state = 0; state < graph_.size(); ++state) tell(state);
    std::vector<std::size_t> goals;
    for (std::size_t node = 0; node < game_.nodes.size(); ++node) {
      if (is_bug(game_.nodes[node].position.verdict.value_or(Verdict::ok))) goals.push_back(node);
    }
    if (goals.empty() && lasso) goals = {follow(*lasso)};
    add_hints(goals);
    drop_idle_duties();
    return std::move(game_);
  }

 private:
  struct Exit {
    core::Turn turn;
    /// no_id if the run ends.
    Id to;
    core::StepFacts facts;
  };

  void read_exits(Id state) {
    machine_.load(graph_.key(state));
    for (const core::Turn& turn : open_turns(machine_, graph_.is_stalled(state))) {
      machine_.rewind();
      core::Script script(turn, true);
      const core::StepFacts facts = core::take_with_facts(machine_, turn.move, script);
      exits_[state].push_back({turn, graph_.current(), facts});
    }
  }

  void tell(Id state) {
    const core::Result here = told(machine_, paths_[state]);
    game_.nodes[state].position = position_after(here);
    game_.about.settings = here.settings;
    game_.about.model = here.model;
    game_.about.parameters = here.parameters;
    for (const Exit& exit : exits_[state]) {
      Schedule path = paths_[state];
      path.push_back(exit.turn);
      const core::Result there = told(machine_, path);
      add_monitors(*there.trace);
      Game::Link link = link_of(exit, here);
      if (exit.to == no_id) {
        link.to = game_.nodes.size();
        game_.nodes.push_back({position_after(there)});
      } else if (exit.to != 0 && paths_[exit.to].empty()) {
        paths_[exit.to] = path;
      }
      game_.nodes[state].position.offers.push_back(offer_of(exit.turn, here, there));
      game_.nodes[state].links.push_back(link);
    }
  }

  [[nodiscard]] Game::Link link_of(const Exit& exit, const core::Result& here) const {
    Duties duties = scheduling_duties(exit.facts, machine_.settings().fairness);
    duties |= time_duties(exit.facts);
    const std::size_t width =
        std::max(core::StepFacts::draw_bits, machine_.observations().most_threads);
    Game::Link link{exit.to,
                    members_of(duties.raised, width),
                    members_of(duties.met, width),
                    {},
                    exit.facts.in_forever_loop};
    // The step raises a duty that no step meets, which keeps it out of every fair cycle.
    if (exit.facts.is_transient) link.raised.push_back(DutySet::kind_count * width);
    for (const core::ThreadStatus& status : here.trace->ending) {
      if (exit.facts.without_progress[status.id]) link.without_progress.push_back(status.thread);
    }
    return link;
  }

  void add_monitors(const core::Trace& trace) {
    for (const core::Monitor& monitor : trace.monitors) {
      core::Monitor& known = core::monitor_of(game_.monitors, monitor.lock);
      for (const std::string& condition : monitor.conditions) known.add(condition);
    }
  }

  /// Notes the lasso's cycle, and returns the node at which it starts.
  std::size_t follow(const Counterexample& lasso) {
    std::size_t node = 0;
    for (std::size_t i = 0; i < lasso.schedule.size(); ++i) {
      const core::Turn& turn = lasso.schedule[i];
      const auto exit = std::find_if(exits_[node].begin(), exits_[node].end(), [&](const Exit& e) {
        return e.turn.move == turn.move && e.turn.choices == turn.choices;
      });
      if (i >= lasso.cycle_start) game_.cycle.emplace_back(node, exit - exits_[node].begin());
      node = exit->to;
    }
    return node;
  }

  void drop_idle_duties() {
    std::set<std::size_t> raised;
    for (const Game::Node& node : game_.nodes) {
      for (const Game::Link& link : node.links)
        raised.insert(link.raised.begin(), link.raised.end());
    }
    for (Game::Node& node : game_.nodes) {
      for (Game::Link& link : node.links)
        std::erase_if(link.met, [&](std::size_t duty) { return !raised.contains(duty); });
    }
  }

  void add_hints(const std::vector<std::size_t>& goals) {
    std::vector<std::vector<std::pair<std::size_t, std::size_t>>> entrances(game_.nodes.size());
    for (std::size_t node = 0; node < game_.nodes.size(); ++node) {
      const std::vector<Game::Link>& links = game_.nodes[node].links;
      for (std::size_t i = 0; i < links.size(); ++i) entrances[links[i].to].emplace_back(node, i);
    }
    std::vector<bool> is_reached(game_.nodes.size());
    for (const std::size_t goal : goals) is_reached[goal] = true;
    for (std::deque<std::size_t> queue(goals.begin(), goals.end()); !queue.empty();
         queue.pop_front()) {
      for (const auto& [node, offer] : entrances[queue.front()]) {
        if (is_reached[node]) continue;
        is_reached[node] = true;
        game_.nodes[node].hint = offer;
        queue.push_back(node);
      }
    }
  }

  StateGraph& graph_;
  core::Machine& machine_;
  std::vector<std::vector<Exit>> exits_;
  std::vector<Schedule> paths_;
  Game game_;
};

}  // namespace

Game game_of(core::Machine& machine) {
  for (;;) {
    try {
      machine.refine();
      ReductionChoice none;
      StateGraph graph(machine, none);
      fill(graph);
      return GameMaker(graph).make();
    } catch (const Restart&) {  // NOLINT(bugprone-empty-catch): the loop starts again
    }
  }
}

}  // namespace rouse::explorer
