#include "explorer/checking/attempts.hpp"

#include <utility>

namespace rouse::explorer {
namespace {

class Attempts {
 public:
  using Run = std::function<Attempt(const core::Settings&, Purpose)>;

  Attempts(const core::Program& program, const core::Settings& given, const Run& run)
      : given_(given), run_(run), settings_(given) {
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
    Attempt found = next(is_loose_ ? Purpose::loose_proof : Purpose::answer);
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
  bool is_loose_ = false;
  double seconds_ = 0;
};

}  // namespace

Attempt attempt_in_turn(const core::Program& program, const core::Settings& given,
                        const std::function<Attempt(const core::Settings&, Purpose)>& attempt) {
  return Attempts(program, given, attempt).run();
}

}  // namespace rouse::explorer
