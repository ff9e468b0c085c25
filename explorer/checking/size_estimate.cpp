#include "explorer/checking/size_estimate.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "core/base/text.hpp"
#include "core/narration/instruments/census.hpp"
#include "explorer/runs/random_numbers.hpp"
#include "explorer/runs/runner.hpp"

namespace rouse::explorer {
namespace {

constexpr std::size_t longest_sample = 2400;
constexpr std::size_t most_named = 3;

class SizeSampler {
 public:
  explicit SizeSampler(core::Machine& machine) : machine_(machine) {}

  SizeEstimate run() {
    SizeEstimate estimate;
    estimate.run_length = sample(core::no_thread);
    estimate.has_no_end = estimate.run_length < longest_sample || machine_.loops_forever();
    // A loop that counts its tries grows only while the thread that it waits for is held back.
    for (core::ThreadId id = 0;
         id < std::min<std::size_t>(machine_.observations().most_threads, 4) &&
         estimate.run_length < longest_sample && growing_.empty();
         ++id)
      sample(id);
    runner_.end();
    for (const auto& [name, count] : counts_) estimate.widest.emplace_back(name, count);
    std::ranges::stable_sort(estimate.widest, std::greater{},
                             [](const auto& entry) { return entry.second; });
    std::erase_if(estimate.widest, [](const auto& entry) { return entry.second < 3; });
    estimate.widest.resize(std::min(estimate.widest.size(), most_named));
    estimate.growing.assign(growing_.begin(), growing_.end());
    estimate.growing.resize(std::min(growing_.size(), most_named));
    estimate.is_clock_growing = is_clock_growing_;
    return estimate;
  }

 private:
  /// Returns the length of the run.
  std::size_t sample(core::ThreadId laggard) {
    std::map<core::CensusVariable, std::set<std::string>> seen;
    std::map<core::CensusVariable, std::size_t> new_of_late;
    runner_.begin();
    std::size_t step = 0;
    for (std::size_t next_census = 1; step < longest_sample; ++step) {
      std::vector<core::Move> moves = runner_.moves();
      if (moves.empty() || machine_.effort() > deadline_) break;
      if (moves.size() > 1)
        std::erase_if(moves, [&](core::Move move) { return move.thread == laggard; });
      runner_.take(moves.empty() ? runner_.moves().front() : moves[random_.below(moves.size())]);
      if (step < next_census || !machine_.is_running()) continue;
      next_census = step + std::min<std::size_t>(step / 8 + 1, 61);
      for (const auto& [variable, value] : core::census_of(machine_)) {
        if (seen[variable].insert(value).second && step > longest_sample / 2)
          ++new_of_late[variable];
      }
    }
    for (const auto& [variable, values] : seen) {
      counts_[variable.name] = std::max(counts_[variable.name], values.size());
      // Of about twenty readings. A value with a small range has few new ones left by then.
      if (step != longest_sample || new_of_late[variable] < 15) continue;
      growing_.insert(variable.name);
      is_clock_growing_ |= variable.is_clock;
    }
    return step;
  }

  core::Machine& machine_;
  core::Effort deadline_ = machine_.effort() + std::chrono::seconds{2};
  RandomNumbers random_{1};
  Runner runner_{machine_, [this](std::uint32_t count) { return random_.below(count); },
                 Runner::Snapshots::always};
  std::map<std::string, std::size_t> counts_;
  std::set<std::string> growing_;
  bool is_clock_growing_ = false;
};

std::string coverage_of(const core::Stats& stats) {
  std::vector<std::string> parts;
  if (stats.depth > 1) parts.push_back("within " + core::counted(stats.depth - 1, "step"));
  if (stats.whole_runs > 0) parts.push_back("in " + core::counted(stats.whole_runs, "whole run"));
  return parts.empty() ? "" : "no bug " + core::in_prose(parts, "or");
}

std::string width_of(const core::Machine& machine, const SizeEstimate& estimate) {
  std::vector<std::string> parts;
  for (const auto& [name, count] : estimate.widest)
    parts.push_back(name + " (" + std::to_string(count) + " or more values)");
  return "The states come from the orders of " +
         core::counted(machine.observations().most_threads, "thread") + ", in runs of " +
         (estimate.run_length < longest_sample ? "about " : "over ") +
         core::counted(estimate.run_length, "step") +
         (parts.empty() ? "" : ", and from " + core::in_prose(parts)) +
         ". Try one thread fewer, or fewer rounds or items: two of each show most bugs.";
}

std::string options_to_try(const core::Machine& machine) {
  const core::Settings& settings = machine.settings();
  std::vector<std::string> fewer;
  if (settings.spurious_budget() != 0 && machine.observations().has_waited)
    fewer.emplace_back("--spurious 0");
  if (machine.model().early_timeouts != 0 && machine.observations().uses_time)
    fewer.emplace_back("--early-timeouts 0");
  return (fewer.empty() ? "" : "Fewer states come with " + core::in_prose(fewer) + ". ") +
         (settings.limits.seconds > 0 ? "To search on, raise --time-limit"
                                      : "To search on, pass --time-limit 1h") +
         "; to hunt for bugs without a proof, use "
         "rouse test.";
}

}  // namespace

SizeEstimate estimate_size(core::Machine& machine) { return SizeSampler(machine).run(); }

void explain_incomplete(core::Machine& machine, const core::Stats& stats, core::Result& result) {
  // With so few steps, each of them may be slow.
  constexpr std::uint64_t enough_steps = 1000;
  machine.budget().lift();
  const auto add = [&](core::ReasonKind kind, const std::string& text) {
    result.explanation.push_back({kind, text});
  };
  if (machine.steps() >= enough_steps) {
    const SizeEstimate estimate = estimate_size(machine);
    const std::string names = core::in_prose(estimate.growing);
    if (names.empty() || !estimate.has_no_end) {
      add(core::ReasonKind::width, width_of(machine, estimate));
    } else {
      result.message +=
          "; " + names + (estimate.growing.size() == 1 ? " keeps" : " keep") + " taking new values";
      add(core::ReasonKind::growth,
          estimate.is_clock_growing
              ? "A program that acts on the time never comes back to a state. End its "
                "loops after a few rounds."
              : "Each new value of " + names +
                    " makes a new state. Let it wrap, as in n = (n + 1) % 4, or end the "
                    "loop after a few rounds.");
    }
  }
  if (const std::string covered = coverage_of(stats); !covered.empty())
    result.message += "; " + covered;
  if (result.explanation.empty() || result.explanation.back().kind != core::ReasonKind::growth)
    add(core::ReasonKind::options, options_to_try(machine));
}

}  // namespace rouse::explorer
