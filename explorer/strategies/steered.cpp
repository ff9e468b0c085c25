// The `steered` strategy: whole runs, and many short branches from the moments at which they did
// something new.
//
// What counts as new is close to the reads-from coverage of RFF (Wolff and others, ASPLOS 2024): a
// site, or a pair of sites whose steps met on one object in that order. A run that has something
// new is made again to take checkpoints shortly before those moments, and before its end. A branch
// then costs a few hundred steps however long the run is, so a narrow window in code that runs
// once, such as a shutdown, gets thousands of tries. A branch that is new in turn is followed to
// the end, since what it has broken may show only there.

#include <algorithm>
#include <bit>
#include <deque>

#include "explorer/runs/novelty.hpp"
#include "explorer/runs/series.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {
namespace {

using core::Effort;

constexpr std::size_t most_checkpoints = 64;
constexpr std::size_t most_checkpoint_bytes = std::size_t{256} << 20U;
/// One that costs more takes tens of megabytes, and is the last from its run.
constexpr Effort dearest_checkpoint = std::chrono::milliseconds{100};
/// How many steps before a moment its checkpoints lie.
constexpr std::array<std::uint64_t, 2> leads{96, 12};
constexpr std::array branch_styles{Style::partial_order, Style::stall, Style::uniform, Style::pct,
                                   Style::stall,         Style::focus, Style::bursts};

class SteeredSearch {
 public:
  SteeredSearch(core::Machine& machine, Progress& progress, core::Sites& sites,
                const RunAllowance& allowance)
      : machine_(machine),
        progress_(progress),
        allowance_(allowance),
        novelty_(machine, sites),
        lock_order_(machine, sites),
        driver_(machine, progress, Runner::Snapshots::never, &sites) {
    driver_.before_step = [this](core::ThreadId id) {
      novelty_.see(id, driver_.steps());
      lock_order_.see(id);
    };
  }

  std::optional<Counterexample> run() {
    RunEnd end = RunEnd::whole;
    while (end != RunEnd::bug && wants_more()) {
      const Effort before = machine_.effort();
      // Branches get as much as whole runs do, and less once they have stopped finding anything
      // new.
      const bool branches = !checkpoints_.empty() &&
                            effort_of_branches_ * (1 + futile_branches_ / 20'000) < effort_of_runs_;
      end = branches ? branch() : whole_run();
      (branches ? effort_of_branches_ : effort_of_runs_) += machine_.effort() - before;
      progress_.report();
    }
    return end == RunEnd::bug ? std::optional{plainest()} : std::nullopt;
  }

 private:
  struct Checkpoint {
    Driver::Position position;
    /// How many steps the run had left, and what its branches have shown.
    std::uint64_t steps_left;
    std::shared_ptr<const RunProfile> profile;
    Effort effort{};
    std::uint64_t finds = 0;
  };

  [[nodiscard]] bool wants_more() const {
    const Effort spent = machine_.effort();
    return runs_ < allowance_.runs && spent < (runs_ == 0 ? allowance_.first_run : allowance_.all);
  }

  Leg leg_of(Style style, std::shared_ptr<const RunProfile> profile) {
    // Most bugs of an endless program show early, and some only after many rounds.
    const int doublings = std::countr_zero(runs_ + 1);
    return {0, style, random_.next(), std::move(profile), Leg{}.endless_steps << doublings};
  }

  RunEnd whole_run() {
    const Effort before = machine_.effort();
    begin_whole_run();
    const std::uint64_t first_step = driver_.steps();
    const RunEnd end = bounds_.finish(driver_, runs_ == 0 ? allowance_.first_run : allowance_.all);
    // A large test that times itself fails or aborts when it is held up, as it is meant to.
    const bool was_delayed = !profile_->is_small && driver_.runner().has_delayed();
    if (was_delayed && end == RunEnd::bug &&
        (driver_.verdict() == Verdict::assertion || driver_.verdict() == Verdict::crash)) {
      asserts_its_speed_ = true;
      return RunEnd::spoiled;
    }
    // The end of the allowance is no fault of the run, and says nothing once others have ended.
    if (end != RunEnd::stopped || runs_ == 0 || wants_more())
      tally(end, driver_.steps(), progress_.stats);
    if (end == RunEnd::bug || end == RunEnd::spoiled) return end;
    ++runs_;
    const Effort cost = machine_.effort() - before;
    if (first_step == 0) {
      RunProfile profile = driver_.profile();
      profile.is_small = is_short(driver_.steps(), cost);
      profile.steps_at_site = novelty_.steps_at_site();
      profile.inversions = lock_order_.inversions();
      profile.inversions.insert(profile_->inversions.begin(), profile_->inversions.end());
      profile_ = std::make_shared<RunProfile>(std::move(profile));
    }
    const bool has_time = machine_.effort() + runs_worth_checkpoints * cost < allowance_.all;
    if (end == RunEnd::whole && has_time && !was_delayed && !is_short(driver_.steps(), cost))
      take_checkpoints();
    return end;
  }

  void begin_whole_run() {
    // Words that have become steps give every schedule another meaning.
    if (machine_.has_new_suspects() || machine_.shared_words() != shared_words_) {
      machine_.refine();
      shared_words_ = machine_.shared_words();
      checkpoints_.clear();
      promising_.clear();
    }
    novelty_.begin();
    lock_order_.begin();
    // The first tries come soon, and the later ones take a fifth of the runs.
    const bool tries_inversions =
        !profile_->inversions.empty() && (inversion_runs_ < 2 || runs_ % 5 == 0);
    if (!promising_.empty() && runs_ % 2 == 1 && !tries_inversions) {
      driver_.go_to(promising_.back());
      promising_.pop_back();
      return driver_.begin_leg(leg_of(Style::bursts, profile_));
    }
    core::Model model = given_;
    if (model.variation.is_default() && runs_ % 2 == 1)
      model.variation = core::Variation::numbered(runs_ / 2 + 1 + progress_.share.index * 1000);
    machine_.set_model(model);
    Leg leg = leg_of(runs_ % 3 == 2 ? Style::stall : style_of_run(runs_, *profile_), profile_);
    if (tries_inversions) {
      leg.style = Style::inversion;
      ++inversion_runs_;
    }
    leg.has_delays = runs_ % 4 == 3 && !asserts_its_speed_;
    driver_.begin(leg);
  }

  void take_checkpoints() {
    const std::uint64_t length = driver_.steps();
    std::vector<std::uint64_t> moments =
        novelty_.moments((most_checkpoints - checkpoints_.size()) / 2 / leads.size());
    // How a run ends depends on how far each thread has got, so several runs' ends are kept.
    if (runs_ % 4 == 1 && checkpoints_.size() + leads.size() <= most_checkpoints)
      moments.push_back(length);
    std::vector<std::uint64_t> steps;
    for (const std::uint64_t moment : moments) {
      for (const std::uint64_t lead : leads) steps.push_back(moment - std::min(moment, lead));
    }
    std::ranges::sort(steps);
    const auto are_close = [](std::uint64_t a, std::uint64_t b) { return b - a < leads.back(); };
    steps.erase(std::unique(steps.begin(), steps.end(), are_close), steps.end());
    // A checkpoint costs about as much memory as the program has touched. The last are kept.
    const std::size_t room = most_checkpoint_bytes / (1 + 4 * machine_.touched_bytes());
    while (!steps.empty() && checkpoints_.size() + steps.size() > room) steps.erase(steps.begin());
    if (steps.empty() || machine_.has_new_suspects()) return;

    const Recipe recipe = driver_.recipe();
    const auto watch = std::exchange(driver_.before_step, nullptr);
    driver_.repeat(recipe);
    for (const std::uint64_t step : steps) {
      if (driver_.advance(step) != RunEnd::stopped) break;
      const Effort before = machine_.effort();
      checkpoints_.push_back(
          {driver_.keep(), length - step, std::make_shared<RunProfile>(RunProfile{leads.front()})});
      if (machine_.effort() - before > dearest_checkpoint) break;
    }
    driver_.before_step = watch;
  }

  RunEnd branch() {
    const Effort before = machine_.effort();
    Checkpoint& from = *std::ranges::min_element(checkpoints_, {}, [](const Checkpoint& one) {
      return one.effort / (1 + std::min<std::uint64_t>(one.finds, 8));
    });
    driver_.go_to(from.position);
    novelty_.begin();
    driver_.begin_leg(leg_of(branch_styles[random_.below(branch_styles.size())], from.profile));
    // Each doubling of the length gets about the same work.
    std::uint64_t length = leads.front() << std::countr_zero(random_.next() | 1U << 8U);
    if (from.steps_left < 4 * length) length = 4 * length + from.steps_left;
    const RunEnd end = driver_.advance(driver_.steps() + length, allowance_.all);
    ++progress_.stats.branches;
    if (end == RunEnd::bug) return end;
    if (end == RunEnd::spoiled) {
      checkpoints_.clear();
      return end;
    }
    RunProfile profile = driver_.profile();
    profile.steps_at_site = novelty_.steps_at_site();
    from.profile = std::make_shared<RunProfile>(std::move(profile));
    futile_branches_ = novelty_.has_found() ? 0 : futile_branches_ + 1;
    if (novelty_.has_found()) {
      ++from.finds;
      if (end == RunEnd::stopped && promising_.size() < most_promising)
        promising_.push_back(driver_.keep());
    }
    from.effort += machine_.effort() - before;
    return end;
  }

  /// The bug's run, with the given bytes in fresh memory if it needs no others.
  Counterexample plainest() {
    Counterexample bug = driver_.counterexample();
    const Recipe varied = driver_.recipe();
    if (varied.model == given_ || bug.verdict == Verdict::error) return bug;
    Recipe plain = varied;
    plain.model = given_;
    const auto show = std::exchange(progress_.show, nullptr);
    machine_.budget().lift();
    driver_.runner().record(Runner::Recording::packed);
    driver_.repeat(plain);
    if (driver_.advance(2 * bug.length()) == RunEnd::bug && driver_.verdict() == bug.verdict) {
      const bool is_heavy = bug.is_heavy;
      bug = driver_.counterexample();
      bug.is_heavy = is_heavy;
    } else {
      machine_.set_model(varied.model);
    }
    progress_.show = show;
    machine_.budget().reimpose();
    return bug;
  }

  static constexpr int runs_worth_checkpoints = 4;
  static constexpr std::size_t most_promising = 4;

  core::Machine& machine_;
  Progress& progress_;
  RunAllowance allowance_;
  const core::Model given_ = machine_.model();
  Novelty novelty_;
  LockOrder lock_order_;
  Driver driver_;
  RunBounds bounds_{machine_, false};
  RandomNumbers random_{machine_.settings().seed +
                        (std::uint64_t{progress_.share.index + 1} << 32U)};
  std::shared_ptr<const RunProfile> profile_ = std::make_shared<RunProfile>();
  std::vector<std::uint64_t> shared_words_;
  std::uint64_t runs_ = 0;
  std::uint64_t inversion_runs_ = 0;
  bool asserts_its_speed_ = false;
  std::deque<Checkpoint> checkpoints_;
  /// Branches that did something new, and have not been followed to the end.
  std::vector<Driver::Position> promising_;
  std::uint64_t futile_branches_ = 0;
  Effort effort_of_runs_{};
  Effort effort_of_branches_{};
};

}  // namespace

std::optional<Counterexample> steered_runs(core::Machine& machine, Progress& progress,
                                           core::Sites& sites, const RunAllowance& allowance) {
  return SteeredSearch(machine, progress, sites, allowance).run();
}

}  // namespace rouse::explorer
