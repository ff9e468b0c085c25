// Bitstate hashing (Holzmann, 1988) with a random order of successors, as in swarm verification
// (Holzmann, Joshi and Groce, 2008). It reaches bugs that lie too deep for a breadth-first search,
// and in too narrow a corner for a random walk.
//
// Each state sets one bit, picked by a single hash function. A collision makes the search skip a
// state that it has not seen, so it proves nothing, and it stops when the table is a quarter full.
// It does not look for cycles.

#include <algorithm>

#include "explorer/runs/random_numbers.hpp"
#include "explorer/strategies/steps.hpp"
#include "explorer/strategies/strategy.hpp"

namespace rouse::explorer {
namespace {

constexpr unsigned table_bits = 27;

class RandomDepthFirst : public Search {
 public:
  RandomDepthFirst(core::Machine& machine, Progress& progress)
      : machine_(machine), progress_(progress) {}

  std::optional<Conclusion> advance(std::uint64_t until) override {
    machine_.reset();
    while (machine_.work() < until) {
      if (generation_ != machine_.generation() || (pending_.empty() && machine_.has_new_suspects()))
        restart();
      if (pending_.empty() || visited_ > (std::size_t{1} << table_bits) / 4)
        return Conclusion{core::Strategy::random_depth_first};
      const Pending next = pending_.back();
      pending_.pop_back();
      path_.resize(next.depth);
      path_.push_back(next.key);
      if (auto bug = expand()) return Conclusion{core::Strategy::random_depth_first, bug};
      if (++visited_ % 256 == 0) progress_.report();
    }
    return std::nullopt;
  }

 private:
  struct Pending {
    core::StateKey key;
    std::size_t depth;
  };

  void restart() {
    machine_.refine();
    generation_ = machine_.generation();
    machine_.reset();
    seen_ = core::FlatVector<std::uint64_t>((std::size_t{1} << table_bits) / 64);
    pending_ = {{machine_.save(), 0}};
    visited_ = 0;
  }

  bool is_new(const core::StateKey& key) {
    const core::Hash bit = key.hash() >> (32 - table_bits);
    const std::uint64_t mask = std::uint64_t{1} << bit % 64;
    return (std::exchange(seen_[bit / 64], seen_[bit / 64] | mask) & mask) == 0;
  }

  std::optional<Counterexample> expand() {
    std::optional<Counterexample> bug;
    const std::size_t first = pending_.size();
    const bool is_deadlock = steps_.for_each(path_.back(), false, [&](core::Move move) {
      if (machine_.failure()) bug = {*machine_.failure(), {steps_.turn(move)}};
      if (!machine_.is_running()) {
        if (machine_.has_ended_well()) ++progress_.stats.whole_runs;
        return;
      }
      if (path_.size() >= machine_.budget().limits().depth) {
        ++(machine_.loops_forever() ? progress_.stats.endless_runs : progress_.stats.cut_runs);
        return;
      }
      if (const core::StateKey key = machine_.save(); is_new(key)) {
        pending_.push_back({key, path_.size()});
        std::swap(pending_.back(), pending_[first + random_.below(pending_.size() - first)]);
      }
    });
    if (is_deadlock) bug = {Verdict::deadlock, {}};
    if (!bug) return std::nullopt;
    core::Schedule prefix;
    for (std::size_t i = 1; i < path_.size() && generation_ == machine_.generation(); ++i) {
      prefix.push_back(steps_.between(path_[i - 1], false, path_[i]));
    }
    bug->schedule.insert(bug->schedule.begin(), prefix.begin(), prefix.end());
    return generation_ == machine_.generation() ? bug : std::nullopt;
  }

  core::Machine& machine_;
  Progress& progress_;
  Steps steps_{machine_};
  RandomNumbers random_{machine_.settings().seed + (std::uint64_t{progress_.share.index} << 32U)};
  std::optional<unsigned> generation_;
  core::FlatVector<std::uint64_t> seen_;
  std::size_t visited_ = 0;
  std::vector<Pending> pending_;
  std::vector<core::StateKey> path_;
};

}  // namespace

std::unique_ptr<Search> random_depth_first_search(core::Machine& machine, Progress& progress) {
  return std::make_unique<RandomDepthFirst>(machine, progress);
}

}  // namespace rouse::explorer
