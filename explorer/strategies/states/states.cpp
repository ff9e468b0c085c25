// The `states` strategy.

#include <vector>

#include "core/base/text.hpp"
#include "explorer/liveness/liveness.hpp"
#include "explorer/strategies/states/plainest_path.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {
namespace {

/// By this size it shows whether the reductions pay.
constexpr Id states_to_review = 4096;
/// Choosing among the shortest traces repeats the search, which is not worth it beyond this.
constexpr Id most_states_to_polish = 5'000'000;

/// One attempt, which lasts until the machine refines its steps.
class Attempt {
 public:
  Attempt(core::Machine& machine, Progress& progress, ReductionChoice& choice)
      : graph_(machine, choice), machine_(machine), progress_(progress) {}

  /// Whether the levels have begun to shrink, as they do towards the end.
  [[nodiscard]] bool is_narrowing() const {
    const auto last = level_ends_.rbegin();
    return level_ends_.size() > 2 && last[0] - last[1] < last[1] - last[2];
  }

  void show_sample() {
    constexpr Id sample_size = 2000;
    machine_.budget().lift();
    const Id stride = graph_.size() / sample_size + 1;
    for (std::uint64_t state = 0; state < graph_.size(); state += stride) {
      machine_.load(graph_.key(state));
      progress_.visit_sample();
    }
  }

  std::optional<Conclusion> advance(std::uint64_t until) {
    if (graph_.is_outdated()) throw Restart{};
    std::optional<Counterexample> bug = explore(until);
    while (!bug && next_ == graph_.size() && let_time_pass(bug)) {
      if (!bug) bug = explore(until);
    }
    if (!bug && next_ < graph_.size()) return std::nullopt;
    if (bug && bug->verdict == Verdict::deadlock) add_postponed_joins(bug->schedule);
    if (!bug && may_cycle()) bug = find_fair_cycle(graph_);
    if (machine_.has_new_suspects()) throw Restart{};
    return Conclusion{core::Strategy::states, bug, !bug, true, true};
  }

 private:
  /// A reduced graph can rule a fair cycle out, but cannot show one.
  [[nodiscard]] bool may_cycle() {
    if (machine_.has_new_suspects()) throw Restart{};
    if (!graph_.may_cycle()) return false;
    machine_.prepare_for_cycles();
    if (graph_.is_outdated()) throw Restart{};
    if (!graph_.reductions().are_in_use()) return true;
    if (may_hide_fair_cycle(graph_)) graph_.reductions().drop(true);
    return false;
  }

  std::optional<Counterexample> explore(std::uint64_t until) {
    while (next_ < graph_.size() && machine_.work() < until) {
      if (level_ends_.empty() || next_ == level_ends_.back()) begin_level();
      if (auto bug = graph_.expand(next_, level_ends_.back())) return complete(*bug, next_);
      take_stock();
    }
    return std::nullopt;
  }

  /// Adds the jumps of time that spinning threads cannot hold up. Returns whether there were any.
  bool let_time_pass(std::optional<Counterexample>& bug) {
    if (!machine_.findings().uses_time || !may_cycle()) return false;
    const std::vector<Id> stalled =
        mark_stalled_states(graph_, std::exchange(first_unmarked_, graph_.size()));
    if (!stalled.empty()) levels_are_distances_ = false;
    for (auto state = stalled.begin(); state != stalled.end() && !bug; ++state) {
      Id next = *state;
      if (auto last_step = graph_.expand(next, *state + 1)) bug = complete(*last_step, *state);
    }
    return !stalled.empty();
  }

  void add_postponed_joins(core::Schedule& schedule) {
    machine_.budget().lift();
    machine_.reset();
    const auto has_join_left = [&] {
      return machine_.is_running() && machine_.can_run(0) && !machine_.has_lock_cycle();
    };
    for (std::size_t i = 0; i < schedule.size() || has_join_left(); ++i) {
      if (i == schedule.size()) schedule.emplace_back();
      core::Script script(schedule[i], false);
      machine_.take(schedule[i].move, script);
    }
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

  void take_stock() {
    progress_.stats.states = graph_.size();
    progress_.report();
    if (graph_.size() >= states_to_review && !std::exchange(is_reviewed_, true)) {
      Reductions& reductions = graph_.reductions();
      if (reductions.merges() && !reductions.has_twins()) reductions.drop(false);
      if (!reductions.merges() && reductions.are_in_use() && graph_.may_cycle())
        reductions.drop(true);
    }
    // Suspects tend to come in bursts, so one restart is made to serve several.
    if (!machine_.has_new_suspects()) {
      trusted_states_ = graph_.size();
    } else if (graph_.size() > 2 * trusted_states_ + 256) {
      throw Restart{};
    }
  }

  /// Adds the way from the initial state to a bug that was met at `state`.
  Counterexample complete(Counterexample bug, Id state) {
    progress_.stats.states = graph_.size();
    if (machine_.has_new_suspects()) throw Restart{};
    if (levels_are_distances_ && graph_.size() <= most_states_to_polish &&
        bug.verdict != Verdict::error) {
      try {
        if (auto plainest = plainest_path(graph_, level_ends_, bug.verdict)) return *plainest;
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

  StateGraph graph_;
  core::Machine& machine_;
  Progress& progress_;
  Id next_ = 0;
  Id first_unmarked_ = 0;
  Id trusted_states_ = 0;
  std::vector<Id> level_ends_;
  bool levels_are_distances_ = true;
  bool is_reviewed_ = false;
};

class StatesSearch : public Search {
 public:
  StatesSearch(core::Machine& machine, Progress& progress)
      : machine_(machine), progress_(progress) {
    choice_.merges = machine.settings().symmetry;
    // Postponing rests on seeing every access.
    choice_.postpones_joins = choice_.merges && machine.sees_accesses();
  }

  [[nodiscard]] bool is_promising() const override { return attempt_ && attempt_->is_narrowing(); }

  std::optional<Conclusion> advance(std::uint64_t until) override {
    machine_.reset();
    for (;;) {
      try {
        if (!attempt_) {
          machine_.refine();
          attempt_.emplace(machine_, progress_, choice_);
        }
        std::optional<Conclusion> conclusion = attempt_->advance(until);
        if (conclusion && progress_.visit_sample) attempt_->show_sample();
        return conclusion;
      } catch (const Restart&) {
        attempt_.reset();
      } catch (const core::Stopped&) {
        if (attempt_ && progress_.visit_sample) attempt_->show_sample();
        throw;
      }
    }
  }

 private:
  core::Machine& machine_;
  Progress& progress_;
  ReductionChoice choice_;
  std::optional<Attempt> attempt_;
};

}  // namespace

std::unique_ptr<Search> states_search(core::Machine& machine, Progress& progress) {
  return std::make_unique<StatesSearch>(machine, progress);
}

}  // namespace rouse::explorer
