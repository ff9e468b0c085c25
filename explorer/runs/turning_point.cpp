#include "explorer/runs/turning_point.hpp"

#include "core/base/error.hpp"
#include "explorer/runs/driver.hpp"

namespace rouse::explorer {
namespace {

constexpr core::Effort least_allowance = std::chrono::seconds{3};
constexpr int runs_in_allowance = 5;

class Bisection {
 public:
  Bisection(core::Machine& machine, Counterexample bug)
      : machine_(machine), verdict_(bug.verdict), turns_(bug.all_turns()), best_(std::move(bug)) {
    driver_.runner().record(Runner::Recording::packed);
  }

  Counterexample run() {
    try {
      bisect();
    } catch (const core::Stopped&) {  // NOLINT(bugprone-empty-catch): the best so far will do
    }
    return std::move(best_);
  }

 private:
  void bisect() {
    const core::Effort start = machine_.effort();
    driver_.repeat({machine_.model(), machine_.lessons(), {calm_}});
    passing_ = driver_.keep();
    if (fails_calmly()) {
      best_.needs_no_preemption = true;
      return;
    }
    const core::Effort deadline =
        start + least_allowance + runs_in_allowance * (machine_.effort() - start);
    std::uint64_t low = 0;
    std::uint64_t high = turns_.size();
    for (unsigned round = 0; high - low > 1; ++round) {
      if (machine_.effort() > deadline) return;
      const std::uint64_t middle = next_guess(low, high, round);
      (fails_after(low, middle) ? high : low) = middle;
    }
    if (is_passing_certain_) best_.turning_point = low;
  }

  /// A run mostly goes wrong at its first chance, or else just before it fails.
  static std::uint64_t next_guess(std::uint64_t low, std::uint64_t high, unsigned round) {
    constexpr unsigned rounds_near_an_end = 4;
    const std::uint64_t half = (high - low) / 2;
    if (round >= rounds_near_an_end) return low + half;
    const std::uint64_t distance = std::min<std::uint64_t>(half, round < 2 ? 256 : 8192);
    return round % 2 == 0 ? high - distance : low + distance;
  }

  /// Whether the bug comes after the first `count` turns. If not, they become the ones to start
  /// from.
  bool fails_after(std::uint64_t known, std::uint64_t count) {
    driver_.go_to(*passing_);
    const core::Effort before = machine_.effort();
    core::PackedTurns::Reader reader = rest_;
    for (; known < count && machine_.is_running(); ++known) {
      machine_.budget().enforce();
      driver_.follow(*reader.next());
    }
    effort_to_here_ = effort_of_passing_ + machine_.effort() - before;
    std::optional<Driver::Position> here;
    if (machine_.is_running()) here = driver_.keep();
    if (fails_calmly()) return true;
    // Vector clocks have met a race on the way, which the first run was not watched for.
    if (!here) throw core::Stopped("another bug comes first");
    passing_ = std::move(here);
    rest_ = reader;
    effort_of_passing_ = effort_to_here_;
    return false;
  }

  bool fails_calmly() {
    const core::Effort before = machine_.effort();
    driver_.begin_leg(calm_);
    const RunEnd end = driver_.advance(2 * turns_.size() + Counterexample::most_told_whole);
    if (end != RunEnd::bug || driver_.verdict() != verdict_) {
      is_passing_certain_ = end != RunEnd::stopped;
      return false;
    }
    best_ = driver_.counterexample();
    best_.is_heavy =
        machine_.effort() - before + effort_to_here_ > Counterexample::effort_of_heavy_run;
    return true;
  }

  core::Machine& machine_;
  Verdict verdict_;
  core::PackedTurns turns_;
  Counterexample best_;
  Progress unshown_;
  Driver driver_{machine_, unshown_, Runner::Snapshots::never};
  const Leg calm_{.profile = std::make_shared<RunProfile>(RunProfile{turns_.size()}),
                  .endless_steps = turns_.size()};
  /// After the most turns that are known not to bring the bug, and the turns from there on.
  std::optional<Driver::Position> passing_;
  core::PackedTurns::Reader rest_{turns_};
  /// Not if the run from there was cut short.
  bool is_passing_certain_ = false;
  core::Effort effort_of_passing_{};
  core::Effort effort_to_here_{};
};

}  // namespace

Counterexample find_turning_point(core::Machine& machine, Counterexample bug) {
  // Such a program's runs cannot be direct.
  if (machine.needs_snapshots()) return bug;
  return Bisection(machine, std::move(bug)).run();
}

}  // namespace rouse::explorer
