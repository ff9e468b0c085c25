#include "explorer/checking/attempts.hpp"

#include <algorithm>
#include <utility>

#include "core/machine/caveats.hpp"

namespace rouse::explorer {
namespace {

class Attempts {
 public:
  using Run = std::function<Attempt(const core::Settings&, Purpose)>;

  Attempts(const core::Program& program, const core::Settings& given, const Run& run,
           Purpose purpose)
      : given_(given), run_(run), settings_(given), purpose_(purpose) {
    const bool remembers_states = given.strategy == core::Strategy::automatic ||
                                  given.strategy == core::Strategy::states ||
                                  given.strategy == core::Strategy::symbolic;
    if (!has_main(program) || !remembers_states) return;
    if (given.variation == 0) settings_.draws = given.draws.value_or(core::Draws::narrow);
    if (has_printed_counters(program))
      settings_.freezes_counters = given.freezes_counters.value_or(true);
    is_loose_ = !given.sleeps_are_free && given.early_timeouts != 0;
    if (is_loose_) settings_.sleeps_are_free = true;
  }

  Attempt run() {
    Attempt found =
        next(is_loose_ && purpose_ == Purpose::answer ? Purpose::loose_proof : purpose_);
    if (found.is_abandoned && purpose_ == Purpose::weak_pass) {
      found.result.stats.seconds = seconds_;
      return found;
    }
    if (found.is_abandoned) {
      settings_.sleeps_are_free = is_loose_ = false;
      found = next(Purpose::answer);
    }
    // Sleeps that keep threads apart can also make a search smaller.
    if (is_loose_ && found.result.verdict == Verdict::incomplete && given_.limits.seconds == 0 &&
        found.result.settings.sleeps_are_free.value_or(false) && !core::Budget::interrupted()) {
      settings_.sleeps_are_free = is_loose_ = false;
      look_again(found);
    }
    // A thread may seem stuck only because one value stood for many.
    if (is_cycle(found) && found.has_narrowed_a_draw && !given_.draws) {
      settings_.draws = core::Draws::wide;
      look_again(found);
    }
    // Or a loop may wait for a number that was not among those tried.
    if (found.result.verdict == Verdict::livelock && found.result.settings.draws && !given_.draws) {
      const std::optional<core::Draws> draws =
          std::exchange(settings_.draws, core::Draws::sequence);
      look_again(found);
      if (found.result.settings.draws) settings_.draws = draws;
    }
    if (is_loose_ && needs_timing(found.result)) look_again_timed(found);
    // Only so that the story has their real values, which no cycle can have.
    if (is_bug(found.result.verdict) && !is_cycle(found) && !given_.freezes_counters &&
        found.result.settings.freezes_counters.value_or(false)) {
      settings_ = found.result.settings;
      settings_.freezes_counters = false;
      look_again(found);
    }
    if (found.result.settings.freezes_counters.value_or(false))
      found.result.warnings.emplace_back(
          "counters that are only printed do not grow in this run, so their values below are not "
          "the real ones");
    found.result.stats.seconds = seconds_;
    found.result.settings.limits = given_.limits;
    return found;
  }

 private:
  static bool is_cycle(const Attempt& found) {
    return found.result.trace && found.result.trace->cycle_start;
  }

  /// A race is one however long the sleeps take.
  static bool needs_timing(const core::Result& result) {
    return is_bug(result.verdict) && result.settings.sleeps_are_free.value_or(false) &&
           result.verdict != Verdict::data_race && result.verdict != Verdict::use_after_free;
  }

  Attempt next(Purpose purpose) {
    settings_.limits.seconds_spent = given_.limits.seconds_spent + seconds_;
    Attempt made = run_(settings_, purpose);
    seconds_ += made.result.stats.seconds;
    return made;
  }

  void look_again(Attempt& found) {
    Attempt second = next(Purpose::second_opinion);
    if (!second.is_abandoned && second.result.verdict != Verdict::incomplete)
      found = std::move(second);
  }

  /// An assertion may be a claim about time, which --early-timeouts is there to bound. No other bug
  /// is made right by the lengths of sleeps.
  void look_again_timed(Attempt& found) {
    const Attempt loose = found;
    settings_.sleeps_are_free = false;
    look_again(found);
    if (is_bug(found.result.verdict)) return;
    if (loose.result.verdict != Verdict::assertion) {
      found = loose;
      return;
    }
    found.result.not_covered.push_back(
        "sleeps that take much longer than they say: with --sleeps any, " + loose.result.message);
  }

  const core::Settings& given_;
  const Run& run_;
  core::Settings settings_;
  Purpose purpose_;
  bool is_loose_ = false;
  double seconds_ = 0;
};

Attempt combined(Attempt in_order, Attempt weak, const core::Settings& given) {
  const core::Result proof = in_order.result;
  const bool has_ended = !weak.is_abandoned && weak.result.verdict != Verdict::incomplete;
  Attempt& found = has_ended ? weak : in_order;
  core::Result& result = found.result;
  result.stats.seconds = proof.stats.seconds + weak.result.stats.seconds;
  result.stats.audit_runs = std::max(result.stats.audit_runs, proof.stats.audit_runs);
  result.settings.limits = given.limits;
  for (std::string& gap : result.not_covered) {
    if (gap == core::only_in_order)
      gap += ", since the search under c11 did not finish; --memory-model c11 gives it longer";
  }
  for (const std::string& gap : has_ended ? proof.not_covered : std::vector<std::string>{}) {
    if (gap != core::only_in_order &&
        std::count(result.not_covered.begin(), result.not_covered.end(), gap) == 0)
      result.not_covered.push_back(gap);
  }
  return found;
}

}  // namespace

core::MemoryModel memory_model_of(const core::Program& program, const core::Settings& given) {
  return given.memory_model.value_or(has_main(program) ? core::MemoryModel::automatic
                                                       : core::MemoryModel::sc);
}

Attempt attempt_in_turn(const core::Program& program, const core::Settings& given,
                        const std::function<Attempt(const core::Settings&, Purpose)>& attempt) {
  Attempt in_order = Attempts(program, given, attempt, Purpose::answer).run();
  if (memory_model_of(program, given) != core::MemoryModel::automatic ||
      !in_order.uses_weak_orders || core::exit_code(in_order.result.verdict) != 0)
    return in_order;
  core::Settings weak = given;
  weak.memory_model = core::MemoryModel::c11;
  weak.limits.seconds_spent += in_order.result.stats.seconds;
  // The first audit has varied all that this one would.
  weak.audit_runs = given.audit_runs.value_or(0);
  // Only a proof that kept free sleeps has shown that the program does not time them.
  if (!in_order.result.settings.sleeps_are_free.value_or(false))
    weak.sleeps_are_free = given.sleeps_are_free.value_or(false);
  return combined(std::move(in_order), Attempts(program, weak, attempt, Purpose::weak_pass).run(),
                  given);
}

}  // namespace rouse::explorer
