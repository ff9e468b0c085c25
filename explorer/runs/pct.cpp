// Probabilistic concurrency testing (Burckhardt, Kothari, Musuvathi and Nagarakatte, ASPLOS 2010).
// Threads get random priorities, the highest that can run does, and at a few random steps the
// running thread drops to the lowest priority.
//
// It departs from the paper in three ways. The length of a run is estimated from earlier runs. Half
// of the runs have a random number of change points, up to the bound. And a thread that yields may
// drop too, so that a spin loop cannot keep the others out. The paper's bound on the probability of
// a find therefore holds only roughly.

#include <algorithm>
#include <vector>

#include "explorer/runs/samplers.hpp"

namespace rouse::explorer {
namespace {

class PctSampler : public Sampler {
 public:
  explicit PctSampler(core::Machine& machine) : machine_(machine) {}

  void begin(const RunProfile& profile, RandomNumbers& random) override {
    ++run_;
    step_ = 0;
    lowest_ = 0;
    // Some runs get fewer change points, since each one that a bug does not need can spoil it.
    const std::size_t most = std::min(machine_.settings().preemptions, profile.steps);
    changes_.resize(random.below(2) == 0 ? most : random.below(most + 1));
    for (std::size_t& step : changes_) step = random.below(profile.steps);
  }

  core::Move pick(std::span<const core::Move> moves, RandomNumbers& random) override {
    core::Move best = moves.front();
    for (const core::Move move : moves) {
      if (move.thread >= priorities_.size()) priorities_.resize(move.thread + 1U);
      Priority& priority = priorities_[move.thread];
      if (std::exchange(priority.run, run_) != run_)
        priority.value = static_cast<std::int64_t>(random.next() >> 1U);
      if (priority.value > priorities_[best.thread].value) best = move;
    }
    if (std::count(changes_.begin(), changes_.end(), step_++) > 0 ||
        (machine_.is_yielding(best.thread) && random.below(2) == 0)) {
      priorities_[best.thread].value = --lowest_;
    }
    return best;
  }

 private:
  struct Priority {
    std::uint64_t run = 0;
    std::int64_t value = 0;
  };

  core::Machine& machine_;
  std::vector<Priority> priorities_;
  std::vector<std::size_t> changes_;
  std::uint64_t run_ = 0;
  std::size_t step_ = 0;
  std::int64_t lowest_ = 0;
};

}  // namespace

std::unique_ptr<Sampler> pct_sampler(core::Machine& machine) {
  return std::make_unique<PctSampler>(machine);
}

}  // namespace rouse::explorer
