// The `states` strategy.

#include <vector>

#include "core/base/text.hpp"
#include "explorer/liveness/cycle_filter.hpp"
#include "explorer/liveness/liveness.hpp"
#include "explorer/strategies/plainest_path.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {
namespace {

/// Successors wait in a batch while their table slots are fetched from memory.
constexpr std::size_t batch_size = 64;
constexpr Id states_per_progress = 256;
/// Choosing among the shortest traces repeats the search, which is not worth it beyond this.
constexpr Id most_states_to_polish = 5'000'000;

/// One attempt, which lasts until the machine refines its steps.
class Attempt {
 public:
  Attempt(core::Machine& machine, Progress& progress)
      : machine_(machine), progress_(progress), graph_(machine) {}

  std::optional<Conclusion> advance(std::uint64_t until) {
    if (graph_.is_outdated()) throw Restart{};
    std::optional<Counterexample> bug = explore(until);
    while (!bug && next_ == graph_.size() && let_time_pass(bug)) {
      if (!bug) bug = explore(until);
    }
    if (!bug && next_ < graph_.size()) return std::nullopt;
    if (machine_.has_new_suspects()) throw Restart{};
    if (!bug && may_cycle()) bug = find_fair_cycle(graph_);
    return Conclusion{core::Strategy::states, bug, !bug, true, true};
  }

 private:
  struct Successor {
    core::StateKey key;
    core::Hash hash;
    Id parent;
  };

  [[nodiscard]] bool may_cycle() { return has_back_edge_ && cycle_filter_.may_cycle(); }

  std::optional<Counterexample> explore(std::uint64_t until) {
    while (next_ < graph_.size() && machine_.work() < until) {
      if (level_ends_.empty() || next_ == level_ends_.back()) begin_level();
      for (const Id end = std::min(level_ends_.back(), next_ + states_per_progress); next_ < end;
           ++next_) {
        if (auto bug = expand(next_)) return bug;
      }
      flush();
      progress_.report();
    }
    return std::nullopt;
  }

  /// Adds the jumps of time that spinning threads cannot hold up. Returns whether there were any.
  bool let_time_pass(std::optional<Counterexample>& bug) {
    if (machine_.has_new_suspects()) throw Restart{};
    if (!machine_.findings().uses_time || !may_cycle()) return false;
    const std::vector<Id> stalled =
        mark_stalled_states(graph_, std::exchange(first_unmarked_, graph_.size()));
    if (!stalled.empty()) levels_are_distances_ = false;
    for (auto state = stalled.begin(); state != stalled.end() && !bug; ++state)
      bug = expand(*state);
    flush();
    return !stalled.empty();
  }

  void begin_level() {
    if (level_ends_.size() > machine_.budget().limits().depth) {
      throw Unsuitable("runs go on for more than " +
                       core::counted(machine_.budget().limits().depth, "step") +
                       " without repeating a state. If a counter, a container or the time that "
                       "the program reads grows without bound, bound it; if not, raise "
                       "--depth-limit");
    }
    progress_.stats.depth = level_ends_.size();
    level_ends_.push_back(graph_.size());
  }

  std::optional<Counterexample> expand(Id state) {
    std::optional<Counterexample> bug;
    const bool is_deadlock = graph_.for_each_step(state, [&](core::Move move) {
      if (machine_.is_running()) {
        const core::StateKey key = machine_.save();
        batch_.push_back({key, StateGraph::hash(key), state});
        graph_.prefetch(batch_.back().hash);
        cycle_filter_.record(machine_.loaded_parts(), machine_.saved_parts());
        return;
      }
      if (machine_.failure() && !bug) bug = {machine_.failure()->verdict, {graph_.turn(move)}};
    });
    if (is_deadlock) bug = {Verdict::deadlock, {}};
    if (bug) return complete(*bug, state);
    if (batch_.size() >= batch_size) flush();
    return std::nullopt;
  }

  void flush() {
    graph_.make_room(batch_.size());
    for (const Successor& successor : batch_) {
      const Id id = graph_.add(successor.key, successor.hash, successor.parent);
      has_back_edge_ = has_back_edge_ || id <= successor.parent;
    }
    batch_.clear();
    progress_.stats.states = graph_.size();
    // Suspects tend to come in bursts, so one restart is made to serve several.
    if (!machine_.has_new_suspects()) {
      trusted_states_ = graph_.size();
    } else if (graph_.size() > 2 * trusted_states_ + states_per_progress) {
      throw Restart{};
    }
  }

  /// Adds the way from the initial state to a bug that was met at `state`.
  Counterexample complete(Counterexample bug, Id state) {
    flush();
    if (machine_.has_new_suspects()) throw Restart{};
    if (levels_are_distances_ && graph_.size() <= most_states_to_polish &&
        bug.verdict != Verdict::error) {
      try {
        return plainest_path(graph_, level_ends_, bug.verdict);
      } catch (const core::Stopped&) {  // NOLINT(bugprone-empty-catch): any trace beats none
      }
    }
    machine_.budget().lift();
    const core::Schedule prefix = graph_.path_to(state);
    bug.schedule.insert(bug.schedule.begin(), prefix.begin(), prefix.end());
    // A failing step may be one longer than a deadlock later in the same level.
    bug.shortest = levels_are_distances_ && bug.verdict == Verdict::deadlock;
    return bug;
  }

  core::Machine& machine_;
  Progress& progress_;
  StateGraph graph_;
  Id next_ = 0;
  Id first_unmarked_ = 0;
  Id trusted_states_ = 0;
  std::vector<Id> level_ends_;
  bool levels_are_distances_ = true;
  std::vector<Successor> batch_;
  bool has_back_edge_ = false;
  CycleFilter cycle_filter_;
};

class StatesSearch : public Search {
 public:
  StatesSearch(core::Machine& machine, Progress& progress)
      : machine_(machine), progress_(progress) {}

  std::optional<Conclusion> advance(std::uint64_t until) override {
    machine_.reset();
    for (;;) {
      try {
        if (!attempt_) {
          machine_.refine();
          attempt_.emplace(machine_, progress_);
        }
        return attempt_->advance(until);
      } catch (const Restart&) {
        attempt_.reset();
      }
    }
  }

 private:
  core::Machine& machine_;
  Progress& progress_;
  std::optional<Attempt> attempt_;
};

}  // namespace

std::unique_ptr<Search> states_search(core::Machine& machine, Progress& progress) {
  return std::make_unique<StatesSearch>(machine, progress);
}

}  // namespace rouse::explorer
