#pragma once

#include <cstdint>
#include <cstdlib>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "core/result/assignment.hpp"
#include "core/result/coverage.hpp"
#include "core/result/pass.hpp"
#include "core/result/settings.hpp"
#include "core/result/trace.hpp"

namespace rouse::core {

struct Stats {
  /// The greatest number stands for one that only `states_in_decimal` can hold.
  std::uint64_t states = 0;
  std::string states_in_decimal{};
  /// Under mpirun, how many each rank held.
  std::vector<std::uint64_t> states_by_rank{};
  std::uint64_t transitions = 0;
  std::uint64_t executions = 0;
  std::uint64_t audit_runs = 0;
  /// Runs from the start: those that reached the program's end with no bug, those that were cut
  /// since it has none, and those that a limit cut.
  std::uint64_t whole_runs = 0;
  std::uint64_t endless_runs = 0;
  std::uint64_t cut_runs = 0;
  /// Those that ended in a bug which had been found before.
  std::uint64_t runs_to_known_bugs = 0;
  /// Short runs from a checkpoint.
  std::uint64_t branches = 0;
  /// In steps, of the random runs.
  std::uint64_t longest_run = 0;
  std::uint64_t depth = 0;
  double seconds = 0;

  /// Adds the other's counts of runs by how they ended.
  void add_runs(const Stats& other) {
    whole_runs += other.whole_runs;
    endless_runs += other.endless_runs;
    cut_runs += other.cut_runs;
    runs_to_known_bugs += other.runs_to_known_bugs;
    branches += other.branches;
    longest_run = std::max(longest_run, other.longest_run);
  }
  void set_states(const std::string& decimal) {
    states_in_decimal = decimal;
    states = std::strtoull(decimal.c_str(), nullptr, 10);
  }
  [[nodiscard]] std::string exact_states() const {
    return states == ~std::uint64_t{0} ? states_in_decimal : std::to_string(states);
  }
};

/// How to find the checked code again. No sources means the catalogue.
struct Origin {
  std::vector<std::string> sources;
  std::vector<std::string> compiler_flags;
  std::vector<std::string> arguments;
  std::string directory;
  /// What the program reads from standard input, if it was given any.
  std::optional<std::string> input{};
  /// For a test of a build folder: where it runs, if not in `directory`; and its changes to the
  /// environment, as "NAME=VALUE", or as "NAME" to remove one.
  std::string working_directory{};
  std::vector<std::string> environment{};
  /// Whether it is the second build of the sources, which the audit uses.
  bool is_unoptimised = false;
  Assignment assignment{};
};

struct Parameter {
  std::string name;
  std::string value;
  /// The values that it may take, in words, if they are limited.
  std::string range;
};

/// A line at which the user's code signals or broadcasts.
struct SignalSite {
  Location location;
  bool is_broadcast = false;
};

/// A line with atomic operations or a fence, and the strongest of their orders.
struct OrderSite {
  Location location;
  bool is_fence = false;
  bool is_seq_cst = false;
  bool acquires = false;
  bool releases = false;
};

/// How a replay compares with the run that was saved.
struct Replay {
  enum class Status { same_bug, other_bug, gone, does_not_apply };

  Status status;
  /// If it does not apply, the index of the first step that the code no longer takes.
  std::optional<std::size_t> step{};
};

struct Result {
  std::string scenario;
  Origin origin;
  Settings settings;
  /// That of the pass whose verdict this is.
  Model model;
  std::vector<Parameter> parameters;

  Verdict verdict = Verdict::error;
  /// The strategy that answered, with its bounds if it is a partial one.
  std::string strategy;
  Options strategy_options;
  ReasonKind diagnosis = ReasonKind::none;
  std::string message;
  /// The part of the message that counts runs, if it has one.
  std::string runs_told;
  /// What a failed check says of itself, if anything. The message ends with it.
  std::string failed_check;
  /// What the bug's id is made from, if its trace does not tell it from other bugs.
  std::string identity;
  /// What a test case printed in its first run.
  std::optional<std::string> first_output;
  /// The user's line at which the bug shows.
  Location location;
  std::vector<Reason> explanation;
  /// Changes of one setting under which the same code was proved.
  Options holds_with;
  Ledger assumptions;
  std::vector<Pass> passes;
  std::set<std::string> outcomes;
  /// Listed only if the settings ask for it.
  std::vector<SignalSite> signal_sites;
  std::vector<OrderSite> order_sites;
  Stats stats;
  /// Gathered only by a search of whole runs.
  std::optional<Coverage> coverage;
  std::optional<Trace> trace;
  std::optional<Replay> replay;

  /// The options that the verdict rests on, parameters aside.
  [[nodiscard]] Options described() const { return settings.described(model); }
};

/// The exit status of a command that ends in this verdict.
constexpr int exit_code(Verdict verdict) {
  if (verdict == Verdict::error) return 2;
  if (verdict == Verdict::incomplete) return 3;
  return is_bug(verdict) ? 1 : 0;
}

}  // namespace rouse::core
