#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "core/move.hpp"
#include "core/settings.hpp"

namespace rouse::core {

struct Location {
  std::string file;
  int line = 0;
  std::string source;
};

struct Event {
  std::string op;
  std::string object{};
  Location location{};
  /// Those whom the event woke, started, joined or gave a lock to.
  std::vector<std::string> threads{};
  /// What it read or chose, or its text.
  std::string value{};
};

/// Names and values, in order of declaration.
using Values = std::vector<std::pair<std::string, std::string>>;

/// A move that a trace does not show, because its thread only joins others or counts references.
struct QuietTurn {
  std::string thread;
  Turn turn;
};

struct Step {
  std::string thread;
  std::vector<Event> events{};
  /// Every watched value after the step.
  Values values{};
  /// The move that began the step. A new thread's first steps can be part of its spawner's move.
  std::optional<Turn> turn{};
  std::vector<QuietTurn> then{};
};

/// Where a thread stands when a trace ends.
struct Standing {
  std::string thread;
  /// What it waits to do, as in Event::op, or "run" if nothing stops it.
  std::string op{};
  std::string object{};
  Location location{};
  /// The threads that it waits for.
  std::vector<std::string> awaits{};
  std::vector<std::string> holds{};
  /// Whether the predicate of the condition that it sleeps on is true.
  std::optional<bool> predicate{};
  /// The `eventually` call that it has not returned from.
  std::string eventually{};
};

struct Trace {
  bool shortest = false;
  std::optional<std::size_t> cycle_start;
  /// The main thread's first move, if it only set things up and so is not among the steps.
  std::optional<Turn> setup;
  Values initial_values;
  std::vector<Step> steps;
  std::vector<Standing> ending;
  /// Under `--races explore`, the words whose accesses are steps: addresses in the arena, or
  /// offsets into the program's own image.
  std::vector<std::uint64_t> racing;
  /// What the program printed.
  std::string output;
};

struct Stats {
  std::uint64_t states = 0;
  std::uint64_t transitions = 0;
  std::uint64_t executions = 0;
  std::uint64_t depth = 0;
  double seconds = 0;
};

/// How to find the checked code again. No sources means the catalogue.
struct Origin {
  std::vector<std::string> sources;
  std::vector<std::string> compiler_flags;
  std::vector<std::string> arguments;
  std::string directory;
};

struct Parameter {
  std::string name;
  std::string value;
  /// The values that it may take, in words, if they are limited.
  std::string range;
};

struct Result {
  std::string scenario;
  Origin origin;
  Settings settings;
  std::vector<Parameter> parameters;

  Verdict verdict = Verdict::error;
  /// The strategy that answered, with its bounds if it is a partial one.
  std::string strategy;
  Options strategy_options;
  std::string diagnosis;
  std::string message;
  std::vector<std::string> not_covered;
  std::set<std::string> outcomes;
  Stats stats;
  std::optional<Trace> trace;
};

/// The exit status of a command that ends in this verdict.
constexpr int exit_code(Verdict verdict) {
  if (verdict == Verdict::error) return 2;
  if (verdict == Verdict::incomplete) return 3;
  return is_bug(verdict) ? 1 : 0;
}

}  // namespace rouse::core
