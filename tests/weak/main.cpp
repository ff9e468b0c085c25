// Compares `--memory-model c11` with RC11's axioms, on the classic tests and on generated programs.
// It stops at the first of those that disagrees. Usage: rouse_weak [COUNT [FIRST_SEED]]

#include <iostream>
#include <map>

#include "core/base/text.hpp"
#include "explorer/checking/check.hpp"
#include "oracle.hpp"
#include "primitives/posix/linking/linker.hpp"

namespace {

namespace core = rouse::core;
using rouse::Verdict;

std::string without(std::set<std::string> items, const std::set<std::string>& others) {
  std::erase_if(items, [&](const std::string& item) { return others.contains(item); });
  return core::join({items.begin(), items.end()}, ", ");
}

bool admits_a_gap(const core::Result& result) {
  return core::join(not_covered(result.assumptions), "").find("--older-stores") !=
         std::string::npos;
}

/// What is wrong with a result, or nothing.
std::string fault_of(const core::Result& result, const weak::Answer& answer) {
  const bool hangs = result.verdict == Verdict::livelock || result.verdict == Verdict::deadlock;
  const bool is_partial = result.verdict == Verdict::no_bug_found;
  const bool is_ok = result.verdict == Verdict::ok;
  if (is_ok                                  ? answer.may_race || answer.may_hang
      : hangs                                ? !answer.may_hang
      : result.verdict == Verdict::data_race ? !answer.may_race
                                             : !is_partial) {
    return "it says " + std::string(to_string(result.verdict)) + " (" + result.message + ")" +
           (answer.may_race ? "; there is a race" : "") + (answer.may_hang ? "; it may hang" : "");
  }
  const std::string invented = answer.may_race ? "" : without(result.outcomes, answer.outcomes);
  const std::string missed =
      is_ok && !admits_a_gap(result) ? without(answer.outcomes, result.outcomes) : "";
  return invented.empty() && missed.empty()
             ? ""
             : "it invents {" + invented + "} and misses {" + missed + "}";
}

class Harness {
 public:
  void compare(const std::string& name, const weak::Program& program, const weak::Answer& answer,
               const std::string& strategy) {
    program_ = program;
    core::Settings settings;
    settings.jobs = 1;
    // The audit would find what the search has missed.
    settings.audit_runs = 0;
    settings.apply(core::parse_options("--memory-model c11 --strategy " + strategy));
    settings.parameters["program"] = std::to_string(core::address_of(&program_));
    rouse::explorer::Share share;
    const core::Result result = rouse::explorer::check(linked_.program, settings, {}, share);
    ++tally_[strategy + ": " + std::string(to_string(result.verdict)) +
             (admits_a_gap(result) ? ", with a gap" : "")];
    tally_["with delayed loads"] += result.assumptions.has(core::Assumption::delayed_loads) ? 1 : 0;
    if (const std::string fault = fault_of(result, answer); !fault.empty())
      fail(name + ", " + strategy + ": " + fault + "\n  " + describe(program));
  }

  void fail(const std::string& text) {
    std::cout << text << std::endl;
    ++failures_;
  }

  [[nodiscard]] bool has_failed() const { return failures_ > 0; }

  [[nodiscard]] int report() const {
    for (const auto& [what, count] : tally_) std::cout << count << "\t" << what << "\n";
    std::cout << failures_ << " failed\n";
    return failures_ == 0 ? 0 : 1;
  }

 private:
  core::Module module_ = core::load_module(ROUSE_INTERPRETER);
  rouse::posix::LinkedProgram linked_ =
      rouse::posix::link_scenario(module_, *module_.scenarios.front());
  weak::Program program_;
  std::map<std::string, int> tally_;
  int failures_ = 0;
};

}  // namespace

int main(int count, char** words) try {
  const std::uint64_t programs = count > 1 ? std::stoull(words[1]) : 400;
  const std::uint64_t first = count > 2 ? std::stoull(words[2]) : 0;
  Harness harness;
  for (const weak::Litmus& test : weak::litmus_tests()) {
    const weak::Answer answer = enumerate(test.program);
    if (answer.outcomes.contains(test.telling_outcome) != test.is_allowed ||
        answer.outcomes.size() != test.outcome_count)
      harness.fail(test.name + ": the oracle gives " + without(answer.outcomes, {}));
    for (const char* strategy : {"states", "states --reductions on", "dpor"})
      harness.compare(test.name, test.program, answer, strategy);
  }
  for (std::uint64_t seed = first; seed < first + programs && !harness.has_failed(); ++seed) {
    const weak::Program program = weak::generate(seed);
    const weak::Answer answer = enumerate(program);
    const std::string name = "seed " + std::to_string(seed);
    harness.compare(name, program, answer, "states");
    harness.compare(name, program, answer, "states --reductions on");
    const std::array others{"dpor --runs 2000",
                            "random --runs 50",
                            "dpor --runs 2000",
                            "pct --runs 50",
                            "symbolic",
                            "auto",
                            "states --older-stores 1",
                            "states --older-stores 1 --reductions on"};
    // Without remembered states, each run that hangs goes on to the limit of steps.
    if (!answer.may_hang || seed % 17 == 0)
      harness.compare(name, program, answer, others[seed % others.size()]);
  }
  return harness.report();
} catch (const std::exception& error) {
  std::cout << error.what() << "\n";
  return 2;
}
