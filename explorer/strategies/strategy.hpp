#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/machine/instruments/sites.hpp"
#include "core/machine/machine.hpp"
#include "explorer/team/share.hpp"

namespace rouse::explorer {

/// A run that a strategy believes to be a bug. It is not reported until a replay agrees.
struct Counterexample {
  Verdict verdict;
  core::Schedule schedule;
  /// The turn from which the schedule repeats for ever.
  std::optional<std::size_t> cycle_start{};
  bool shortest = false;
  /// Whether the turns say where steps end. If not, they end where the machine advises.
  bool has_pauses = false;
  /// The turns before `schedule`, in a long run. `cycle_start` does not count them.
  core::PackedTurns prefix{};
  /// See find_turning_point. It counts from the first turn of all.
  std::optional<std::uint64_t> turning_point{};
  bool needs_no_preemption = false;
  /// Whether the run computes so much that it counts as long, however few its steps.
  bool is_heavy = false;

  static constexpr std::size_t most_told_whole = 2048;
  static constexpr core::Effort effort_of_heavy_run = std::chrono::milliseconds{30};

  [[nodiscard]] std::uint64_t length() const { return prefix.size() + schedule.size(); }
  [[nodiscard]] bool is_long() const { return is_heavy || length() > most_told_whole; }
  [[nodiscard]] core::PackedTurns all_turns() const {
    core::PackedTurns turns = prefix;
    for (const core::Turn& turn : schedule) turns.push_back(turn);
    return turns;
  }
};

[[noreturn]] inline void throw_unrepeatable(Verdict verdict) {
  throw core::Error("the search met " + std::string(to_string(verdict)) +
                    ", but its schedule did not repeat on the real code; the code depends on "
                    "something that rouse does not control");
}

/// How a search ended.
struct Conclusion {
  core::Strategy strategy;
  std::optional<Counterexample> bug{};
  /// Whether, with no bug, it covered every interleaving.
  bool is_complete = false;
  bool covers_properties = false;
  bool covers_cycles = false;
  bool covers_relaxed_races = false;
  /// The reductions that it relied on.
  core::Ledger short_cuts{};
  /// A use after free that it has met, but that repeats only if no address is handed out again.
  std::optional<Counterexample> bug_under_fresh_heap{};
};

/// Counts the searches' work, and shows it now and then.
struct Progress {
  core::Stats stats;
  std::function<void(const core::Stats&)> show;

  Share share{};
  /// If set, `states` calls it with the machine in each of a sample of its states, as it ends.
  std::function<void()> visit_sample{};
  /// See core::Pass.
  std::vector<core::StrategyEffort> strategies{};
  std::uint64_t restarts = 0;
  std::vector<core::Assumption> dropped{};

  void report() const {
    if (show) show(stats);
  }
};

/// A strategy at work. Several can take turns on one machine.
class Search {
 public:
  Search() = default;
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;
  virtual ~Search() = default;

  /// Goes on until it ends, or until the machine's work has passed `until`.
  virtual std::optional<Conclusion> advance(std::uint64_t until) = 0;

  /// Whether it looks likely to finish, as far as it has seen.
  [[nodiscard]] virtual bool is_promising() const { return true; }
};

inline constexpr std::uint64_t without_end = ~std::uint64_t{0};

/// Thrown by a search that cannot handle this program.
struct Unsuitable : core::Stopped {
  using Stopped::Stopped;
};

/// Visits every reachable state, nearest first, and then looks for a fair cycle among them.
std::unique_ptr<Search> states_search(core::Machine& machine, Progress& progress);

/// Finds the same states as sets, and proves that they form no cycle that matters. If they do, it
/// is Unsuitable.
std::unique_ptr<Search> symbolic_search(core::Machine& machine, Progress& progress);

/// One run for each class of interleavings that differ only in the order of independent steps.
std::unique_ptr<Search> dpor_search(core::Machine& machine, Progress& progress);

/// Every run with no preemption, then with one, and so on.
std::unique_ptr<Search> bounded_search(core::Machine& machine, Progress& progress);

/// Runs drawn by several samplers in turn, and runs drawn by PCT alone.
std::unique_ptr<Search> random_search(core::Machine& machine, Progress& progress,
                                      std::uint64_t runs);
std::unique_ptr<Search> pct_search(core::Machine& machine, Progress& progress, std::uint64_t runs);

/// Depth first, in random order, passing over states that it has probably seen.
std::unique_ptr<Search> random_depth_first_search(core::Machine& machine, Progress& progress);

/// What a search of whole runs may spend, as bounds on the machine's effort and on the runs.
struct RunAllowance {
  core::Effort all;
  core::Effort first_run;
  std::uint64_t runs = without_end;
};

/// Whole runs, and branches from their checkpoints. It varies the machine's model, and leaves it
/// as the bug needs it.
std::optional<Counterexample> steered_runs(core::Machine& machine, Progress& progress,
                                           core::Sites& sites, const RunAllowance& allowance);

struct FirstRuns {
  std::optional<Counterexample> bug{};
  bool is_large = false;
  /// Whether the one run that was made is the only one that the program has.
  bool is_exhaustive = false;
};

FirstRuns first_runs(core::Machine& machine, Progress& progress, core::Effort allowance);

/// Makes random runs under a model that cuts long steps, and returns only a data race.
std::optional<Counterexample> race_behind_long_step(core::Machine& machine, Progress& progress,
                                                    core::Effort allowance);

/// Writes down where the bug's steps end, before the machine can learn to end them elsewhere.
Conclusion with_pauses(core::Machine& machine, Conclusion conclusion);

/// Runs the strategy that the settings name, or for `auto` a portfolio. Between the turns of a
/// proof, when the machine is free, it asks whether it `goes_on`. If not, there is no conclusion.
std::optional<Conclusion> search(core::Machine& machine, Progress& progress,
                                 const std::function<bool()>& goes_on);

}  // namespace rouse::explorer
