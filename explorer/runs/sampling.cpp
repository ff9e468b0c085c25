#include "explorer/runs/sampling.hpp"

#include <algorithm>

#include "explorer/runs/runner.hpp"

namespace rouse::explorer {
namespace {

using core::Move;
using core::MoveKind;

constexpr std::uint64_t work_to_warm_up = 200'000;
constexpr std::size_t first_cycle_check = 400;
constexpr std::size_t steps_of_a_forever_run = 2000;

class SamplingSearch : public Search {
 public:
  SamplingSearch(core::Machine& machine, Progress& progress, core::Strategy name,
                 std::vector<std::unique_ptr<Sampler>> samplers, std::uint64_t runs)
      : machine_(machine),
        progress_(progress),
        name_(name),
        samplers_(std::move(samplers)),
        runs_(runs) {}

  std::optional<Conclusion> advance(std::uint64_t until) override {
    std::optional<Counterexample> bug;
    for (; !bug && done_ < runs_ && machine_.work() < until; ++done_) {
      bug = run(*samplers_[done_ % samplers_.size()]);
      if (is_divided_ || progress_.share.index == 0) ++progress_.stats.executions;
      if (!is_divided_ && machine_.work() > work_to_warm_up) divide();
      if (done_ % 16 == 0) progress_.report();
    }
    runner_.end();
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

  std::optional<Counterexample> run(Sampler& sampler) {
    machine_.refine();
    begin();
    sampler.begin_run(profile_, random_);
    // The odds against a spurious wakeup or an early timeout at each step. They vary from run to
    // run, so that some runs have many, and some hardly any.
    const std::size_t odds = 2 + (profile_.steps * 4 >> random_.below(6));
    std::size_t next_check = first_cycle_check;
    bool is_stalled = false;
    for (std::size_t step = 0; step < longest_run_; ++step) {
      if (step == next_check || is_stalled) {
        if (auto bug = look_for_cycle(is_stalled)) return bug;
        next_check = step + step / 2;
      }
      const std::vector<Move>& moves = runner_.moves(is_stalled);
      if (moves.empty()) break;
      const auto others =
          std::find_if(moves.begin(), moves.end(), [](Move m) { return m.kind != MoveKind::run; });
      if (others == moves.begin()) {
        runner_.take(pick_timeout(moves));
      } else if (others != moves.end() && (is_stalled || random_.below(odds) == 0)) {
        runner_.take(others[random_.below(moves.end() - others)]);
      } else if (step > 4 * profile_.steps + first_cycle_check) {
        // The run is far longer than usual, so the thread that the sampler prefers may be spinning.
        // A uniform choice lets the others run.
        runner_.take(moves[random_.below(others - moves.begin())]);
      } else {
        runner_.take(sampler.pick({moves.begin(), others}, random_));
      }
    }
    update_profile();
    return runner_.bug();
  }

  /// Begins a run. The main thread's first step is skipped by restoring its result, if it makes no
  /// choice and so always comes out the same.
  void begin() {
    if (after_setup_ && runner_.can_go_back() && !runner_.is_outdated() &&
        !runner_.would_go_direct() && !machine_.is_direct()) {
      return runner_.go_back(1, *after_setup_);
    }
    runner_.begin();
    runner_.take({});
    after_setup_.reset();
    if (machine_.is_running() && runner_.can_go_back() &&
        runner_.schedule().front().choices.empty()) {
      machine_.keep(after_setup_.emplace());
    }
  }

  Move pick_timeout(const std::vector<Move>& moves) {
    const auto end = std::find_if(moves.begin(), moves.end(),
                                  [](Move m) { return m.kind == MoveKind::spurious_wakeup; });
    return moves[random_.below(end - moves.begin())];
  }

  std::optional<Counterexample> look_for_cycle(bool& is_stalled) {
    if (machine_.loops_forever()) longest_run_ = std::min(longest_run_, steps_of_a_forever_run);
    // Trying the threads in turn costs the square of their number.
    constexpr std::size_t most_threads = 16;
    std::size_t live = 0;
    for (core::ThreadId id = 0; id < machine_.thread_count(); ++id)
      live += machine_.thread(id).is_live ? 1 : 0;
    is_stalled = false;
    return live > most_threads ? std::nullopt : runner_.look_for_cycle(is_stalled);
  }

  void update_profile() {
    const core::Schedule& schedule = runner_.schedule();
    if (schedule.size() >= machine_.budget().limits().depth) {
      progress_.has_cut_a_run |= machine_.is_running();
      runner_.keep_snapshots();
    }
    constexpr std::uint64_t runs_to_learn_from = 64;
    if (done_ > runs_to_learn_from && done_ % runs_to_learn_from != 0) return;
    // A moving average, so that a few runs that spin do not distort the estimate.
    profile_.steps = done_ == 0 ? schedule.size() : (3 * profile_.steps + schedule.size() + 3) / 4;
    profile_.steps_of_thread.clear();
    for (const core::Turn& turn : schedule) {
      if (turn.move.thread >= profile_.steps_of_thread.size())
        profile_.steps_of_thread.resize(turn.move.thread + 1U);
      ++profile_.steps_of_thread[turn.move.thread];
    }
  }

  core::Machine& machine_;
  Progress& progress_;
  core::Strategy name_;
  std::vector<std::unique_ptr<Sampler>> samplers_;
  std::uint64_t runs_;
  std::uint64_t done_ = 0;
  bool is_divided_ = false;
  RandomNumbers random_{machine_.settings().seed};
  Runner runner_{machine_, [this](std::uint32_t count) { return random_.below(count); }};
  std::optional<core::Checkpoint> after_setup_;
  RunProfile profile_;
  std::size_t longest_run_ = machine_.budget().limits().depth;
};

}  // namespace

std::unique_ptr<Search> sampling_search(core::Machine& machine, Progress& progress,
                                        core::Strategy name,
                                        std::vector<std::unique_ptr<Sampler>> samplers,
                                        std::uint64_t runs) {
  return std::make_unique<SamplingSearch>(machine, progress, name, std::move(samplers), runs);
}

}  // namespace rouse::explorer
