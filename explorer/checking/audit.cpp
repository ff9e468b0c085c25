#include "explorer/checking/audit.hpp"

#include <algorithm>
#include <array>

#include "core/machine/instruments/hiding.hpp"
#include "explorer/runs/random_numbers.hpp"
#include "explorer/runs/runner.hpp"

namespace rouse::explorer {
namespace {

using core::Move;
using core::MoveKind;

constexpr std::uint64_t usual_runs = 200;
/// One of many tests gets more only while they cost less than its proof did.
constexpr std::uint64_t least_runs_of_a_test = 12;
constexpr std::uint64_t searches_for_draws = 64;
constexpr std::uint64_t work_per_search = 40'000;
constexpr std::uint64_t work_for_addresses = 200'000;
constexpr std::uint64_t work_for_other_bound = 100'000;
/// Those that differ most from the proof's come first, since there may be few runs.
constexpr std::array<int, 8> other_cores{3, 1, 4, 8, 5, 6, 7, 2};
constexpr std::size_t searches_for_cores = 3;
/// Numbers of variations.
constexpr std::uint64_t allocations_as_steps = 1;
static_assert(core::Variation::numbered(allocations_as_steps).steps_before_allocating);
constexpr std::array<std::uint64_t, 8> extreme_first{32, 2, 16, 4, 8, 6, 24, 10};
/// Long runs make do with fewer.
constexpr std::uint64_t most_work_for_usual_runs = 600'000;
/// A step with clocks on the real code takes about four of the proof's, which is to get a tenth.
constexpr std::uint64_t proof_work_per_audit_work = 40;
/// Work does not count computation, which the proof did once and each run does again.
constexpr core::Effort effort_to_spare = std::chrono::seconds{2};
constexpr std::size_t steps_in_a_forever_loop = 100;
constexpr std::size_t steps_for_rare_draws = 60'000;
constexpr core::Effort effort_for_rare_draws = std::chrono::milliseconds{300};
constexpr std::size_t most_steps_beyond_proof = 4000;

class Audit {
 public:
  Audit(core::Machine& machine, const core::Model& model, std::optional<std::uint64_t> runs,
        Progress& progress)
      : machine_(machine), progress_(progress), given_(model), runs_(runs) {
    machine.remember_steps(false);
    machine.stop_learning_words();
    if (!settings_.explores_races) runner_.keep_clocks();
    // A property is evaluated after each step, so more steps would give it another meaning.
    if (!machine.observations().has_properties) runner_.pause_everywhere();
  }

  std::optional<Counterexample> run_all() {
    for (std::uint64_t& done = progress_.stats.audit_runs; wants_more(done);) {
      const bool exceeds_timeouts = vary(done);
      std::optional<Counterexample> bug = run();
      ++done;
      if (bug && counts(*bug, exceeds_timeouts)) return bug;
      progress_.report();
    }
    std::optional<Counterexample> bug =
        !runs_ && (has_drawn_ || has_hidden_text_) && is_endless_ ? run_long() : std::nullopt;
    runner_.end();
    if (runs_ || bug) return bug;
    bug = search_other_bounds();
    return bug || !has_drawn_ ? bug : search_other_draws();
  }

 private:
  /// Whether the failure that the machine has just met is a bug. With more early timeouts than the
  /// settings allow, the program's own checks may fail only because they are claims about time.
  [[nodiscard]] bool counts(const Counterexample& bug, bool exceeds_timeouts) const {
    if (bug.verdict == Verdict::data_race) return !settings_.explores_races;
    if (!exceeds_timeouts || bug.verdict == Verdict::use_after_free) return true;
    return may_exceed_timeouts() && bug.verdict != Verdict::error && !machine_.has_given_up();
  }

  /// Races are looked for beyond any bound but 0, and other bugs only beyond rouse's own.
  [[nodiscard]] bool may_exceed_timeouts() const {
    return given_.early_timeouts == core::Model{}.early_timeouts;
  }

  /// A brief search of states, under the given model with one change.
  template <class Change>
  std::optional<Counterexample> search_under(const Change& change, std::uint64_t work) {
    core::Model model = given_;
    model.sleeps_are_free = has_untimed_sleep_;
    model.reduces = false;
    change(model);
    machine_.set_model(model);
    machine_.remember_steps(settings_.remember_steps);
    machine_.forget_steps();
    Progress unshown;
    const auto found = states_search(machine_, unshown)->advance(machine_.work() + work);
    return found && found->bug ? with_pauses(machine_, *found).bug : std::nullopt;
  }

  std::optional<Counterexample> search_variation(std::uint64_t number, std::uint64_t work) {
    return search_under(
        [&](core::Model& model) { model.variation = core::Variation::numbered(number); }, work);
  }

  /// Random runs seldom meet a bug that needs both another bound and a rare schedule.
  std::optional<Counterexample> search_other_bounds() {
    std::optional<Counterexample> bug;
    if (hands_blocks_over_ && given_.heap == core::Heap::reuse) {
      bug = search_variation(allocations_as_steps, work_for_addresses);
      if (!bug)
        bug = search_under([](core::Model& model) { model.heap = core::Heap::cached; },
                           work_for_other_bound);
    }
    for (std::size_t i = 0; !bug && varies_cores_ && i < searches_for_cores; ++i)
      bug = search_under([&](core::Model& model) { model.cores = other_cores[i]; },
                         work_for_other_bound);
    if (bug || !has_spent_early_timeouts_ || !may_exceed_timeouts()) return bug;
    bug = search_under([](core::Model& model) { model.early_timeouts = unlimited; },
                       work_for_other_bound);
    // A thread that starves because its waits always time out is as much a matter of time.
    if (!bug || bug->cycle_start) return std::nullopt;
    runner_.begin();
    for (const core::Turn& turn : bug->schedule) runner_.follow(turn);
    return counts(*bug, true) ? bug : std::nullopt;
  }

  /// A bug may need both the right numbers and the right schedule, which few runs have.
  std::optional<Counterexample> search_other_draws() {
    if (!has_seeded_draw_) return search_variation(0, work_for_other_bound);
    const core::Effort deadline = machine_.effort() + proof_effort_ / 10 + effort_to_spare;
    for (std::uint64_t i = 1; i <= searches_for_draws && machine_.effort() < deadline; ++i) {
      // Those whose numbers are extreme come early, since the effort may run out.
      if (auto bug = search_variation(i <= extreme_first.size() ? extreme_first[i - 1] : 2 * i + 32,
                                      work_per_search))
        return bug;
    }
    return std::nullopt;
  }

  /// The other runs of an endless program are cut too soon for a rare number to come.
  std::optional<Counterexample> run_long() {
    machine_.set_model(given_);
    runner_.begin();
    const core::Effort deadline = machine_.effort() + effort_for_rare_draws;
    for (std::size_t step = 0; step < steps_for_rare_draws && machine_.effort() < deadline;
         ++step) {
      moves_ = runner_.moves();
      if (moves_.empty()) break;
      runner_.take(moves_[random_.below(moves_.size())]);
    }
    // Such a run may well pass one of rouse's limits.
    const std::optional<Counterexample> bug = runner_.ending();
    return bug && bug->verdict != Verdict::error && counts(*bug, false) ? bug : std::nullopt;
  }

  [[nodiscard]] bool wants_more(std::uint64_t done) const {
    if (runs_) return done < *runs_;
    const std::uint64_t work = machine_.work() - proof_work_;
    if (settings_.has_brief_audit && done >= least_runs_of_a_test &&
        machine_.effort() > 2 * proof_effort_)
      return false;
    return machine_.effort() < 2 * proof_effort_ + effort_to_spare &&
           (work < proof_work_ / proof_work_per_audit_work ||
            (done < usual_runs && work < most_work_for_usual_runs));
  }

  /// Returns whether the run may have more early timeouts than the settings allow.
  bool vary(std::uint64_t run) {
    core::Model model = given_;
    if (model.variation.is_default()) model.variation = core::Variation::numbered(run + 1);
    if (run % 2 == 1) model.heap = core::Heap::fresh;
    if (run % 4 == 2 && given_.heap == core::Heap::reuse) model.heap = core::Heap::cached;
    // The order shifts with each lap, so that each number meets each of the other choices.
    if (varies_cores_)
      model.cores = other_cores[(run + run / other_cores.size()) % other_cores.size()];
    const bool ignores_sleeps =
        run % 3 == 2 &&
        (machine_.observations().uses_time || machine_.observations().has_untimed_sleep) &&
        given_.early_timeouts != 0;
    if (ignores_sleeps) model.early_timeouts = unlimited;
    machine_.set_model(model);
    return ignores_sleeps;
  }

  std::optional<Counterexample> run() {
    runner_.begin();
    // Some runs switch at every step and some seldom, and so with timeouts and spurious wakeups.
    const std::uint32_t steps_per_switch = 1U << random_.below(6);
    const std::uint32_t steps_per_disturbance = 1U << random_.below(7);
    std::size_t left = most_steps_beyond_proof + 8 * progress_.stats.depth;
    // In half of them one thread falls behind: for a while, it runs only if nothing else can
    // happen.
    const std::size_t lag_from =
        random_.below(2) == 0 ? left - random_.below((last_length_ >> random_.below(4)) + 1) : 0;
    const auto laggard =
        static_cast<core::ThreadId>(random_.below(machine_.observations().most_threads));
    const std::size_t lag_until = lag_from - std::min(lag_from, 2 * last_length_ + 16);
    for (Move last; left > 0; --left) {
      moves_ = runner_.moves();
      if (moves_.empty()) break;
      if (machine_.loops_forever()) left = std::min(left, steps_in_a_forever_loop);
      if (lag_until < left && left <= lag_from && moves_.size() > 1)
        std::erase(moves_, Move{MoveKind::run, laggard});
      const auto others = std::find_if(moves_.begin(), moves_.end(),
                                       [](Move m) { return m.kind != MoveKind::run; });
      if (others == moves_.begin() ||
          (others != moves_.end() && random_.below(steps_per_disturbance) == 0)) {
        runner_.take(others[random_.below(moves_.end() - others)]);
        continue;
      }
      if (std::find(moves_.begin(), others, last) == others || random_.below(steps_per_switch) == 0)
        last = moves_[random_.below(others - moves_.begin())];
      runner_.take(last);
    }
    last_length_ = runner_.schedule().size();
    return runner_.ending();
  }

  core::Machine& machine_;
  const core::Settings& settings_ = machine_.settings();
  Progress& progress_;
  const core::Model given_;
  const std::optional<std::uint64_t> runs_;
  const std::uint64_t proof_work_ = machine_.work();
  /// The proof saw only the shortest and the longest of such text.
  const bool has_hidden_text_ = core::hidden_values_of(machine_).numerals;
  const bool has_drawn_ = machine_.observations().has_drawn;
  const bool has_seeded_draw_ = machine_.observations().has_seeded_draw;
  const bool is_endless_ = machine_.observations().is_endless;
  const bool has_spent_early_timeouts_ = machine_.observations().has_spent_early_timeouts;
  const bool varies_cores_ =
      !settings_.given.cores && machine_.observations().assumptions.has(core::Assumption::cores);
  const bool hands_blocks_over_ = machine_.hands_blocks_over();
  const bool has_untimed_sleep_ = machine_.observations().has_untimed_sleep;
  const core::Effort proof_effort_ = machine_.effort();
  std::vector<Move> moves_;
  std::size_t last_length_ = 0;
  RandomNumbers random_{settings_.seed};
  Runner runner_{machine_, [this](std::uint32_t count) { return random_.below(count); },
                 Runner::Snapshots::never};
};

}  // namespace

std::optional<Counterexample> audit(core::Machine& machine, const core::Model& model,
                                    std::optional<std::uint64_t> runs, Progress& progress) {
  return Audit(machine, model, runs, progress).run_all();
}

}  // namespace rouse::explorer
