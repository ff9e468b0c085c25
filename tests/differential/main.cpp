// Compares rouse's strategies with the naive enumerator, and stops at the first disagreement.
// Usage: rouse_differential [COUNT [FIRST_SEED]]

#include <algorithm>
#include <iostream>
#include <map>

#include "core/base/text.hpp"
#include "enumerator.hpp"
#include "explorer/checking/check.hpp"
#include "primitives/posix/linking/linker.hpp"

namespace {

using differential::Answer;
using differential::Case;
namespace core = rouse::core;

std::string options_of(const differential::Rules& rules) {
  return "--semantics " + std::string(rouse::semantics_names[rules.semantics]) + " --spurious " +
         std::to_string(rules.spurious) + " --early-timeouts " +
         std::to_string(rules.early_timeouts) + (rules.wake_fifo ? " --wake fifo" : "") +
         (rules.entry_fifo ? " --entry fifo" : "") +
         (rules.is_weakly_fair ? " --fairness weak" : "");
}

std::string without(std::set<std::string> items, const std::set<std::string>& others) {
  std::erase_if(items, [&](const std::string& item) { return others.contains(item); });
  return core::join({items.begin(), items.end()}, ", ");
}

/// What is wrong with a result, or nothing. It may find only what is real, and an `ok` must have
/// found all that is owed.
std::string fault_of(const core::Result& result, const Answer& real, const Answer& owed) {
  const std::string verdict(to_string(result.verdict));
  const bool is_ok = verdict == "ok";
  // The enumerator stops at a race, and so does not know which bugs lie beyond one.
  const bool is_real = real.bugs.contains(verdict) ||
                       (real.bugs.contains("data-race") &&
                        (verdict == "deadlock" || verdict == "assertion" || verdict == "livelock"));
  if (is_ok ? !owed.bugs.empty() : verdict != "no-bug-found" && !is_real) {
    return "it says " + verdict + " (" + result.message +
           "); the bugs are: " + without(real.bugs, {});
  }
  const std::string invented = real.bugs.empty() ? without(result.outcomes, real.outcomes) : "";
  const std::string missed = is_ok ? without(owed.outcomes, result.outcomes) : "";
  return invented.empty() && missed.empty()
             ? ""
             : "it invents {" + invented + "} and misses {" + missed + "}";
}

/// Makes each worker's share in turn, and puts their results together.
core::Result check_in_shares(const core::Program& program, const core::Settings& settings,
                             unsigned workers) {
  std::set<std::string> outcomes;
  core::Result result;
  for (unsigned index = 0; index < workers; ++index) {
    rouse::explorer::Share share{index, workers};
    result = rouse::explorer::check(program, settings, {}, share);
    outcomes.merge(result.outcomes);
    if (result.verdict != rouse::Verdict::ok) break;
  }
  result.outcomes = outcomes;
  return result;
}

bool has_timers(const differential::Program& program) {
  const std::string text = describe(program);
  return text.find("timed") != std::string::npos || text.find("sleep") != std::string::npos;
}

class Harness {
 public:
  /// Returns whether they all agree. A program with too many states for the enumerator is skipped.
  std::optional<bool> compare(std::uint64_t seed) {
    current_ = differential::generate(seed);
    const auto by_clocks = enumerate(current_, {true, false});
    const auto real =
        by_clocks && has_timers(current_.program) ? enumerate(current_, {true, true}) : by_clocks;
    if (!real) return std::nullopt;
    const auto by_states =
        by_clocks->bugs.contains("data-race") ? enumerate(current_, {false, false}) : by_clocks;
    if (!by_states) return std::nullopt;
    ++tally_["programs: " + (real->bugs.empty() ? "ok" : *real->bugs.begin())];

    bool agrees = true;
    const auto run = [&](const std::string& strategy, const Answer& owed, unsigned workers = 1) {
      const std::string options = options_of(current_.rules) + " --strategy " + strategy;
      core::Settings settings;
      settings.jobs = 1;
      settings.apply(core::parse_options(options));
      settings.parameters["program"] = std::to_string(core::address_of(&current_.program));
      core::Result result = check_in_shares(linked_.program, settings, workers);
      ++tally_[strategy + (result.verdict == "no-bug-found" ? ", partial" : "")];
      if (const std::string fault = fault_of(result, *real, owed); !fault.empty()) {
        std::cout << "seed " << seed << ", " << options << ": " << fault << "\n  "
                  << describe(current_.program) << std::endl;
        agrees = false;
      }
      return result;
    };
    // Each step that is not remembered costs as much as a hundred that are.
    constexpr std::uint64_t most_plain_steps = 100;
    const std::uint64_t steps = run("states", *by_states).stats.transitions;
    if (steps <= most_plain_steps || seed % 64 == 0) run("states --remember-steps off", *by_states);
    if (current_.program.spawning != differential::Spawning::one_by_one) {
      ++tally_[run("states --symmetry off --dead-values keep", *by_states).stats.transitions > steps
                   ? "fewer steps with the reductions"
                   : "no fewer steps with the reductions"];
    }
    std::optional<std::uint64_t> states;
    for (const char* symbolic :
         {"symbolic --symmetry off", "symbolic --symmetry off --reductions on"}) {
      const core::Result sets = run(symbolic, *by_states);
      ++tally_["symbolic answered by " + sets.strategy];
      tally_["with data parts"] += sets.assumptions.has(core::Assumption::data_parts) ? 1 : 0;
      if (sets.verdict != rouse::Verdict::ok || sets.strategy != "symbolic") continue;
      if (!states) states = run("states --symmetry off", *by_states).stats.states;
      if (*states == sets.stats.states) continue;
      std::cout << "seed " << seed << ", " << symbolic << ": " << sets.stats.states
                << " states as sets, and " << *states << " one by one\n  "
                << describe(current_.program) << std::endl;
      agrees = false;
    }
    run("states --reductions on", *by_states);
    run("states --reductions on --symmetry off", *by_states);
    if (!current_.program.loops) {
      run("dpor --runs 1000", *by_clocks);
      if (seed % 8 == 0) run("dpor --runs 1000 --jobs 2", *by_clocks, 2);
      const std::array others{"random --runs 30", "pct --runs 30", "bounded --runs 30",
                              "random-dfs", "auto"};
      if (seed % 32 < others.size()) run(others[seed % 32], *by_states);
    }
    return agrees;
  }

  [[nodiscard]] const std::map<std::string, int>& tally() const { return tally_; }

 private:
  core::Module module_ = core::load_module(ROUSE_INTERPRETER);
  rouse::posix::LinkedProgram linked_ =
      rouse::posix::link_scenario(module_, *module_.scenarios.front());
  Case current_;
  std::map<std::string, int> tally_;
};

}  // namespace

int main(int count, char** words) {
  const int wanted = count > 1 ? std::stoi(words[1]) : 600;
  std::uint64_t seed = count > 2 ? std::stoull(words[2]) : 1;
  Harness harness;
  int passed = 0;
  int failed = 0;
  int skipped = 0;
  while (passed < wanted && failed == 0) {
    const std::optional<bool> agrees = harness.compare(seed++);
    ++(!agrees ? skipped : *agrees ? passed : failed);
  }
  for (const auto& [verdict, programs] : harness.tally())
    std::cout << verdict << ": " << programs << "\n";
  std::cout << passed << " passed, " << failed << " failed, " << skipped << " skipped\n";
  return failed == 0 ? 0 : 1;
}
