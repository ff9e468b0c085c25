#pragma once

// A check is a list of passes. Each is one search under one model, and ends as a value.

#include <array>
#include <optional>
#include <rouse/verdict.hpp>
#include <span>
#include <string>
#include <vector>

#include "core/base/effort.hpp"
#include "core/result/assumptions.hpp"
#include "core/result/settings.hpp"

namespace rouse::core {

/// With more threads than this, a proof is unlikely.
inline constexpr std::size_t crowd = 16;

/// Why a pass is made, in the order in which the planner considers them.
enum class Purpose : std::uint8_t {
  /// A few whole runs of a program, which show its size; and many, where a proof has not finished.
  first_runs,
  whole_runs,
  /// The first search under a memory model.
  proof,
  /// That search found a thread stuck, which random numbers that it had not tried would free.
  rare_draws,
  /// That search had free sleeps, and ran out of work since its states kept growing.
  short_runs,
  timed_proof,
  /// Second searches, which replace the answer so far only if they finish.
  fewer_states,
  wider_draws,
  real_draws,
  real_sleeps,
  /// The answer so far must hold as well when hidden numbers are written at their longest.
  long_text,
  audit,
  /// The same for the second build of the sources, once the first has passed.
  unoptimised_audit,
  /// A step has reached the step limit, and may be a spin on a plain variable.
  cut_steps,
  /// The pass before it has met a bug under another model than its own.
  story,
  /// Made after the verdict, to explain a bug.
  experiment,
};

inline constexpr auto purpose_names = std::to_array<std::string_view>(
    {"first-runs", "whole-runs", "proof", "rare-draws", "short-runs", "timed-proof", "fewer-states",
     "wider-draws", "real-draws", "real-sleeps", "long-text", "audit", "unoptimised-audit",
     "cut-steps", "story", "experiment"});

/// A pass that is to be made.
struct Plan {
  Purpose purpose = Purpose::proof;
  Model model{};
  /// The effort after which it gives way to another pass, if it ever does.
  std::optional<Effort> allowance{};
  /// If so, it gives way only if some variable keeps taking new values.
  bool gives_way_only_to_growth = false;

  /// The effort of the whole check at which it stops, so that whole runs get the rest.
  std::optional<Effort> deadline{};
  /// For `long_text`: whether the answer that it tests is a cycle, and not a proof.
  bool expects_cycle = false;

  /// Whether it goes on with the machine of the pass before it, to sample the exact program.
  [[nodiscard]] bool is_sequel() const {
    return purpose == Purpose::audit || purpose == Purpose::short_runs;
  }
  [[nodiscard]] bool makes_whole_runs() const { return purpose <= Purpose::whole_runs; }
  bool operator==(const Plan&) const = default;
};

enum class Ending : std::uint8_t {
  proved,
  /// It made all the runs that it was asked for, which is no proof.
  no_bug_found,
  found,
  /// A run broke an assumption of its model, so its result means nothing.
  refuted,
  /// It spent its allowance.
  out_of_work,
  /// A limit or Ctrl-C ended it, or its states plainly have no end.
  incomplete,
  error,
};

inline constexpr std::array<std::string_view, 7> ending_names{
    "proved", "no-bug-found", "found", "refuted", "out-of-work", "incomplete", "error"};

constexpr Ending ending_with(Verdict verdict) {
  return verdict == Verdict::ok           ? Ending::proved
         : verdict == Verdict::incomplete ? Ending::incomplete
         : verdict == Verdict::error      ? Ending::error
         : is_bug(verdict)                ? Ending::found
                                          : Ending::no_bug_found;
}

/// What a pass has seen of the program, as far as the choice of the next one depends on it.
struct PassFacts {
  bool has_untimed_sleep = false;
  bool has_looked_ahead = false;
  bool has_narrowed_a_draw = false;
  bool has_hidden_counters = false;
  bool has_hidden_clock = false;
  bool has_kept_numerals = false;
  bool has_drawn = false;
  bool is_endless = false;
  bool uses_weak_orders = false;
  /// Whether its bug is a run that repeats for ever.
  bool has_found_cycle = false;
  /// If that run is no bug after all, the random numbers that end it.
  std::vector<std::int64_t> rare_draws{};
  /// Whether the time limit has passed, or Ctrl-C has come.
  bool is_out_of_time = false;
  bool has_reached_step_limit = false;

  // What whole runs have shown of the program's size.

  /// Whether a run is so long, or computes so much, that a proof is doubtful.
  bool is_large = false;
  bool has_ended_a_run = false;
  std::uint64_t longest_run = 0;
  std::size_t most_threads = 1;
};

/// The part of a pass's effort that one strategy had.
struct StrategyEffort {
  std::string strategy;
  Effort effort{};
};

struct Pass {
  Plan plan;
  Ending ending = Ending::error;
  Verdict verdict = Verdict::error;
  std::string message{};
  std::optional<Assumption> refuted{};
  /// If its bug is not told yet: the model under which the schedule repeats.
  std::optional<Model> untold_bug{};
  /// The option that an experiment has changed.
  std::optional<Option> change{};
  PassFacts facts{};
  Ledger assumptions{};

  /// Whether its verdict is that of the check.
  bool stands = false;

  Effort effort{};
  std::uint64_t states = 0;
  std::uint64_t runs = 0;
  std::vector<StrategyEffort> strategies{};
  /// How often a search of states began again, having learned that it needs finer steps or must do
  /// without a reduction; and those reductions.
  std::uint64_t restarts = 0;
  std::vector<Assumption> dropped{};

  [[nodiscard]] bool has_verdict() const {
    return ending != Ending::refuted && ending != Ending::out_of_work &&
           ending != Ending::incomplete;
  }

  /// The plan's model, less the choices that made no difference.
  [[nodiscard]] Model model_used() const {
    Model model = plan.model;
    if (!facts.has_untimed_sleep) model.sleeps_are_free = false;
    if (!facts.has_looked_ahead) model.draws = Draws::sequence;
    // A story has the real values, and hides them only to show that its cycle closes.
    if (!facts.has_hidden_counters || (ending == Ending::found && !facts.has_found_cycle))
      model.freezes_counters = false;
    if (!facts.has_hidden_clock) model.hides_clock = false;
    return model;
  }
};

inline Effort effort_of(std::span<const Pass> passes) {
  Effort sum{};
  for (const Pass& pass : passes) sum += pass.effort;
  return sum;
}

}  // namespace rouse::core
