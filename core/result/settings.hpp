#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <rouse/modes.hpp>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/base/limits.hpp"
#include "core/result/edition.hpp"
#include "core/result/faults.hpp"
#include "core/result/known_bugs.hpp"
#include "core/result/model.hpp"

namespace rouse::core {

enum class Strategy {
  automatic,
  states,
  dpor,
  bounded,
  random,
  pct,
  random_depth_first,
  symbolic,
  steered
};

inline constexpr std::array<std::string_view, 9> strategy_names{
    "auto", "states", "dpor", "bounded", "random", "pct", "random-dfs", "symbolic", "steered"};

struct StrategyTraits {
  bool can_prove;
  /// Whether workers each take a share of it (see Share), and whether that is of a fixed tree.
  bool is_divided;
  bool is_systematic;
  bool uses_seed;
  bool uses_preemptions;
};

constexpr StrategyTraits traits_of(Strategy strategy) {
  switch (strategy) {
    case Strategy::automatic:
    case Strategy::states:
    case Strategy::symbolic:
      break;
    case Strategy::dpor:
      return {true, true, true, false, false};
    case Strategy::bounded:
      return {false, true, true, false, true};
    case Strategy::random:
    case Strategy::random_depth_first:
    case Strategy::steered:
      return {false, true, false, true, false};
    case Strategy::pct:
      return {false, true, false, true, true};
  }
  return {true, false, true, false, false};
}

enum class MemoryModel { sc, c11, automatic };
inline constexpr std::array<std::string_view, 3> memory_model_names{"sc", "c11", "auto"};

/// By the values of __ATOMIC_RELAXED and the rest.
inline constexpr std::array<std::string_view, 6> memory_order_names{
    "relaxed", "consume", "acquire", "release", "acq_rel", "seq_cst"};

/// An option's name, without dashes, and its value.
using Option = std::pair<std::string, std::string>;
using Options = std::vector<Option>;

/// What the user has said about the choices that make a Model. The planner makes the others.
struct ModelChoices {
  /// If not given, `auto` for a program and `sc` for a scenario.
  std::optional<MemoryModel> memory_model;
  std::optional<bool> sleeps_are_free;
  std::optional<bool> freezes_counters;
  std::optional<bool> hides_clock;
  std::optional<Draws> draws;
  std::optional<bool> reduces;
  std::vector<std::int64_t> rare_draws{};
  Heap heap = Heap::reuse;
  std::optional<int> cores{};
  int early_timeouts = Model{}.early_timeouts;
  std::uint64_t variation = 0;
  bool cuts_long_steps = false;
  std::optional<int> wide_teams{};
};

/// What the user has asked for. It stays the same throughout a check.
struct Settings {
  Semantics semantics = Semantics::mesa;
  std::optional<int> spurious;
  Order wake = Order::any;
  Order entry = Order::any;
  Fairness fairness = Fairness::strong;
  /// The engine never reads these, but the Model of its pass.
  ModelChoices given;
  /// Under c11, how many stores to an atomic are kept besides the newest.
  std::uint32_t older_stores = 6;
  bool reports_starvation = true;
  bool explores_races = false;
  /// Whether signed overflow is a bug, and a block that is unreachable at exit.
  bool checks_overflow = false;
  bool checks_leaks = false;
  /// The kinds that may happen, and how many in one run.
  Faults faults;
  int fault_limit = 1;
  std::optional<std::uint64_t> audit_runs;
  /// The checks that apply. Only a saved trace asks for those of an earlier release.
  Edition edition;
  std::map<std::string, std::string> parameters;
  /// Functions that would be refused, each with what it is to return instead.
  std::map<std::string, std::int64_t> stubs;
  Strategy strategy = Strategy::automatic;
  std::optional<std::uint64_t> runs;
  std::size_t preemptions = 2;
  std::uint64_t seed = 1;
  /// As given. See `workers`.
  std::optional<unsigned> jobs;
  bool symmetry = true;
  bool remember_steps = true;
  bool clears_dead_values = true;
  /// Lines, as in "queue.cpp:12", whose broadcasts act as signals, and whose signals do nothing.
  std::set<std::string> as_signal;
  std::set<std::string> without_signal;
  /// Lines whose atomic operations have no stronger order than this.
  std::map<std::string, int> as_order;
  /// Whether the lines of signals, and of atomic operations, are noted.
  bool lists_signals = false;
  bool explains_states = false;
  /// Whether runs that end well are enough to pass, as for `rouse test`.
  bool accepts_runs = false;
  /// A test's first run is noted, and is its proof if it has no thread and makes no choice.
  bool is_test_case = false;
  /// For one of many tests.
  bool has_brief_audit = false;
  /// Those that are no failure; none means any.
  std::set<std::int64_t> exit_statuses{0};
  KnownBugs known;
  Limits limits;

  [[nodiscard]] bool accepts_status(std::int64_t status) const {
    // A parent sees only the low byte, but 256 is surely not meant as success.
    return exit_statuses.empty() ||
           exit_statuses.contains(status % 256 != 0 ? status & 255 : status);
  }

  [[nodiscard]] int spurious_budget() const {
    return spurious.value_or(semantics == Semantics::mesa ? 1 : 0);
  }

  /// `jobs`, or else the processors that this process may use.
  [[nodiscard]] unsigned workers() const;

  /// Applies the options in order. Throws Error for an unknown name or a bad value.
  void apply(const Options& options);

  /// The model that has what was given, and no abstraction besides.
  [[nodiscard]] Model model() const;
  /// These settings, as if the user had asked for that model.
  [[nodiscard]] Settings fixed_to(const Model& model) const;

  /// The options that repeat a pass under that model, parameters aside.
  [[nodiscard]] Options described(const Model& model) const;
};

/// One row of the table that the command line, scenario defaults and saved traces all read.
struct OptionSpec {
  std::string_view name;
  std::string_view values;
  std::string_view help;
  void (*apply)(Settings& settings, const std::string& value);
};

std::span<const OptionSpec> option_specs();

/// Reads text such as "--spurious 0 --set threads=3".
Options parse_options(std::string_view text);

std::optional<std::int64_t> parse_integer(std::string_view text);

}  // namespace rouse::core
