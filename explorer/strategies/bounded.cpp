// Iterative preemption bounding (Musuvathi and Qadeer, PLDI 2007): every run with no preemption,
// then every run with one, and so on. A preemption is a switch away from a thread that could go on.
//
// It departs from the paper in three ways. A switch from a thread that yields or spins is free.
// Each bound is searched from the start, since no states are stored. And two quick passes come
// first, which bound every deviation from the default schedule, much as delay bounding does (Emmi,
// Qadeer and Rakamaric, POPL 2011).
//
// It misses any bug that needs more preemptions than the bound, and follows an endless program for
// only a few steps. So it proves nothing.

#include <algorithm>

#include "core/machine/instruments/spin_watch.hpp"
#include "explorer/runs/runner.hpp"
#include "explorer/strategies/steps.hpp"

namespace rouse::explorer {
namespace {

using core::Move;
using core::MoveKind;

constexpr std::size_t steps_into_a_forever_loop = 24;
constexpr std::size_t most_divided_passes = 8;
constexpr std::uint64_t runs_of_a_quick_pass = 20'000;

class BoundedSearch : public Search {
 public:
  BoundedSearch(core::Machine& machine, Progress& progress)
      : machine_(machine), progress_(progress) {}

  std::optional<Conclusion> advance(std::uint64_t /*until*/) override {
    std::optional<Counterexample> bug;
    for (bool is_reliable = false; !is_reliable && !bug && has_runs_left();) {
      machine_.refine();
      generation_ = machine_.generation();
      bug = all_passes();
      is_reliable = !is_outdated();
    }
    runner_.end();
    return Conclusion{core::Strategy::bounded, bug};
  }

 private:
  [[nodiscard]] bool is_outdated() const {
    return machine_.generation() != generation_ || machine_.has_new_suspects();
  }
  [[nodiscard]] bool has_runs_left() const {
    return progress_.stats.executions < machine_.settings().runs.value_or(without_end);
  }

  std::optional<Counterexample> all_passes() {
    // With many threads, even the runs without a preemption are too many. So the runs that deviate
    // least from the default order of threads come first.
    is_divided_ = false;
    const std::size_t bound = machine_.settings().preemptions;
    for (std::size_t deviations = 1; deviations <= 2; ++deviations) {
      if (auto bug = pass(std::min(deviations, bound), deviations, runs_of_a_quick_pass))
        return bug;
    }
    // Workers can divide the tree only while their machines agree. One that has had to start again
    // has learned more than the others, so it searches the whole tree itself.
    is_divided_ = progress_.share.count > 1 && bound <= most_divided_passes && !is_outdated() &&
                  !std::exchange(was_divided_, true);
    for (std::size_t preemptions = 0; preemptions <= bound; ++preemptions) {
      was_cut_ = false;
      if (auto bug = pass(preemptions, without_end, without_end)) return bug;
      // If the bound cut nothing off, a higher one adds no run. A worker cannot tell that, because
      // it sees only its share and each bound is divided anew.
      if (!was_cut_ && !is_divided_) break;
    }
    return std::nullopt;
  }

  std::optional<Counterexample> pass(std::size_t preemptions, std::size_t deviations,
                                     std::uint64_t runs) {
    enumerator_.clear();
    for (bool has_more = true; has_more && runs-- > 0 && has_runs_left() && !is_outdated();
         has_more = enumerator_.advance()) {
      is_own_ = !is_divided_;
      std::optional<Counterexample> bug = run(preemptions, deviations);
      if ((is_own_ && was_divided_) || (progress_.share.index == 0 && !is_others_))
        ++progress_.stats.executions;
      progress_.report();
      if (bug) return bug;
    }
    return std::nullopt;
  }

  std::optional<Counterexample> run(std::size_t preemptions, std::size_t deviations) {
    runner_.begin();
    spins_->clear();
    core::ThreadSet spinning;
    core::ThreadId last = 0;
    is_others_ = false;
    for (std::size_t step = 0; step < longest_run(); ++step) {
      if (!is_own_ && enumerator_.combinations() >= progress_.share.branches()) {
        is_own_ = progress_.share.claims(enumerator_.digest());
        is_others_ = !is_own_;
        if (is_others_) return std::nullopt;
      }
      options_ = runner_.moves();
      if (options_.empty()) break;
      if (auto bug = drop_spinners(spinning)) return bug;
      if (options_.empty()) break;

      const bool is_preemptive = put_first(last);
      if (is_preemptive && preemptions == 0) {
        was_cut_ = was_cut_ || options_.size() > 1;
        std::erase_if(options_,
                      [&](Move m) { return m.kind == MoveKind::run && m.thread != last; });
      }
      const std::uint32_t index =
          options_.size() > 1 && deviations > 0 ? enumerator_.choose(options_.size()) : 0;
      const Move move = options_[index];
      if (index != 0) --deviations;
      if (index != 0 && is_preemptive && move.kind == MoveKind::run) --preemptions;

      spins_->before();
      runner_.take(move);
      if (move.kind != MoveKind::run) {
        spinning.reset();
      } else if (last = move.thread; machine_.is_running()) {
        if (spins_->after(last)) spinning.set(last);
        if (spins_->had_effect(last)) spinning.reset();
      }
    }
    count_ending();
    return runner_.bug();
  }

  void count_ending() {
    if (!machine_.is_running()) {
      if (machine_.has_ended_well()) ++progress_.stats.whole_runs;
    } else if (runner_.schedule().size() >= machine_.budget().limits().depth) {
      ++progress_.stats.cut_runs;
    }
  }

  [[nodiscard]] std::size_t longest_run() const {
    return machine_.loops_forever() ? steps_into_a_forever_loop : machine_.budget().limits().depth;
  }

  /// Removes the moves of spinning threads, which must wait until somebody changes something. If
  /// all threads spin, either time passes or the cycle is a bug.
  std::optional<Counterexample> drop_spinners(const core::ThreadSet& spinning) {
    if (spinning.none()) return std::nullopt;
    const auto spins = [&](Move move) {
      return move.kind == MoveKind::run && spinning[move.thread];
    };
    std::erase_if(options_, spins);
    if (!options_.empty() && options_.front().kind != MoveKind::spurious_wakeup)
      return std::nullopt;
    const Runner::Cycle cycle = runner_.look_for_cycle();
    if (cycle.bug) return cycle.bug;
    const bool is_stalled = cycle.is_stalled;
    options_ = runner_.moves(is_stalled);
    std::erase_if(options_, spins);
    return std::nullopt;
  }

  /// Makes the thread that ran last the default choice. Returns whether switching away from it
  /// would be a preemption.
  bool put_first(core::ThreadId last) {
    const auto own = std::find(options_.begin(), options_.end(), Move{MoveKind::run, last});
    if (own == options_.end()) return false;
    if (machine_.is_yielding(last)) return false;
    std::rotate(options_.begin(), own, own + 1);
    return true;
  }

  core::Machine& machine_;
  Progress& progress_;
  ChoiceEnumerator enumerator_;
  Runner runner_{machine_, [this](std::uint32_t count) { return enumerator_.choose(count); },
                 Runner::Snapshots::always};
  std::unique_ptr<core::SpinWatch> spins_ = core::attach_spin_watch(machine_);
  std::vector<Move> options_;
  unsigned generation_ = 0;
  bool was_cut_ = false;
  bool is_divided_ = false;
  bool was_divided_ = false;
  /// Whether the present run is this worker's, or another's. It is neither until it has branched
  /// often enough to be assigned.
  bool is_own_ = true;
  bool is_others_ = false;
};

}  // namespace

std::unique_ptr<Search> bounded_search(core::Machine& machine, Progress& progress) {
  return std::make_unique<BoundedSearch>(machine, progress);
}

}  // namespace rouse::explorer
