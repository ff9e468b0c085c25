// The `random` and `pct` strategies: plain random runs, each from the start, with the samplers
// taking turns.

#include "explorer/runs/driver.hpp"
#include "explorer/runs/series.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {
namespace {

constexpr std::uint64_t work_to_warm_up = 200'000;

class RandomSearch : public Search {
 public:
  RandomSearch(core::Machine& machine, Progress& progress, core::Strategy name, std::uint64_t runs)
      : machine_(machine), progress_(progress), name_(name), runs_(runs) {}

  std::optional<Conclusion> advance(std::uint64_t until) override {
    std::optional<Counterexample> bug;
    while (!bug && done_ < runs_ && machine_.work() < until) {
      const RunEnd end = run();
      if (end == RunEnd::spoiled) continue;
      if (is_divided_ || progress_.share.index == 0) tally(end, driver_.steps(), progress_.stats);
      if (end == RunEnd::bug) bug = driver_.counterexample();
      if (!is_divided_ && machine_.work() > work_to_warm_up) divide();
      if (done_++ % 16 == 0) progress_.report();
    }
    driver_.end();
    if (!bug && done_ < runs_) return std::nullopt;
    return Conclusion{name_, bug};
  }

 private:
  void divide() {
    const Share& share = progress_.share;
    is_divided_ = true;
    runs_ = done_ + 1 + share.part_of(runs_ - done_ - 1);
    if (share.index != 0) random_ = RandomNumbers(random_.next() + share.index);
  }

  RunEnd run() {
    leg_.style = name_ == core::Strategy::pct ? Style::pct : style_of_run(done_, *leg_.profile);
    leg_.seed = random_.next();
    const core::Effort before = done_ == 0 ? machine_.effort() : core::Effort{};
    driver_.begin(leg_);
    const RunEnd end = bounds_.finish(driver_);
    if (done_ == 0) is_small_ = is_short(driver_.steps(), machine_.effort() - before);
    if (done_ == 0 && is_small_) driver_.runner().try_snapshots();
    constexpr std::uint64_t runs_to_learn_from = 64;
    if (done_ <= runs_to_learn_from || done_ % runs_to_learn_from == 0) learn();
    return end;
  }

  void learn() {
    RunProfile profile = driver_.profile();
    profile.is_small = is_small_;
    // A moving average, so that a few runs that spin do not distort the estimate.
    if (done_ > 0) profile.steps = (3 * leg_.profile->steps + profile.steps + 3) / 4;
    leg_.profile = std::make_shared<RunProfile>(std::move(profile));
  }

  core::Machine& machine_;
  Progress& progress_;
  core::Strategy name_;
  std::uint64_t runs_;
  std::uint64_t done_ = 0;
  bool is_divided_ = false;
  bool is_small_ = false;
  RandomNumbers random_{machine_.settings().seed};
  Driver driver_{machine_, progress_, Runner::Snapshots::once_tried};
  /// Beside a proof, a run must leave that its share.
  RunBounds bounds_{machine_, runs_ == without_end};
  Leg leg_{.profile = std::make_shared<RunProfile>()};
};

}  // namespace

std::unique_ptr<Search> random_search(core::Machine& machine, Progress& progress,
                                      std::uint64_t runs) {
  return std::make_unique<RandomSearch>(machine, progress, core::Strategy::random, runs);
}

std::unique_ptr<Search> pct_search(core::Machine& machine, Progress& progress, std::uint64_t runs) {
  return std::make_unique<RandomSearch>(machine, progress, core::Strategy::pct, runs);
}

}  // namespace rouse::explorer
