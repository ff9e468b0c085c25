#include "explorer/runs/samplers.hpp"

#include <algorithm>

namespace rouse::explorer {
namespace {

using core::Move;
using Moves = std::span<const Move>;

/// Picks a thread uniformly at each step. It is good at bugs that need many switches close
/// together.
class UniformWalk : public Sampler {
 public:
  Move pick(Moves moves, RandomNumbers& random) override {
    return moves[random.below(moves.size())];
  }
};

/// The uniform random walk of Zhao, Wolff, Mathur and Roychoudhury (ASPLOS 2025), without their
/// selection of events. Weighing each thread by the steps that it has left makes all interleavings
/// about equally likely, so a short thread can land late in a long one. The counts come from an
/// earlier run.
class WeightedWalk : public Sampler {
 public:
  void begin(const RunProfile& profile, RandomNumbers& /*random*/) override {
    left_ = profile.steps_of_thread;
  }

  Move pick(Moves moves, RandomNumbers& random) override {
    if (left_.size() <= moves.back().thread) left_.resize(moves.back().thread + 1);
    const auto weight = [&](Move move) { return std::max<std::size_t>(left_[move.thread], 1); };
    std::size_t total = 0;
    for (const Move move : moves) total += weight(move);
    const Move* move = moves.data();
    for (std::size_t ticket = random.below(total); ticket >= weight(*move); ++move)
      ticket -= weight(*move);
    left_[move->thread] = weight(*move) - 1;
    return *move;
  }

 private:
  std::vector<std::size_t> left_;
};

/// Partial-order sampling (Yuan, Yang and Gu, CAV 2018). Each pending operation has a random
/// priority, which is drawn again when another thread acts on its object. Unrelated threads
/// therefore do not make a race less likely.
class PartialOrderSampler : public Sampler {
 public:
  explicit PartialOrderSampler(core::Machine& machine) : machine_(machine) {}

  void begin(const RunProfile& /*profile*/, RandomNumbers& /*random*/) override {
    priorities_.clear();
  }

  Move pick(Moves moves, RandomNumbers& random) override {
    priorities_.resize(machine_.thread_count());
    Move best = moves.front();
    for (const Move move : moves) {
      if (priorities_[move.thread] == 0) priorities_[move.thread] = random.next();
      if (priorities_[move.thread] > priorities_[best.thread]) best = move;
    }
    const core::ObjectId object = object_of(best);
    for (const Move move : moves) {
      if (move == best || (object != core::no_object && object_of(move) == object))
        priorities_[move.thread] = 0;
    }
    return best;
  }

 private:
  core::ObjectId object_of(Move move) { return machine_.intent(move.thread).object; }

  core::Machine& machine_;
  std::vector<std::uint64_t> priorities_;
};

/// Interleaves two to four threads closely, and runs the rest one after another, before or after
/// them. Most bugs need only a few threads, and steps of the others would spoil their timing. The
/// few are drawn kind by kind, so a single reader among a hundred writers is often one of them.
class FocusSampler : public Sampler {
 public:
  explicit FocusSampler(core::Machine& machine) : machine_(machine) {}

  void begin(const RunProfile& /*profile*/, RandomNumbers& random) override {
    focus_.clear();
    size_ = 2 + random.below(3);
    goes_first_ = random.below(4) != 0;
  }

  Move pick(Moves moves, RandomNumbers& random) override {
    if (focus_.size() < size_ && moves.size() > 1) widen(moves, random);
    inside_.clear();
    const Move* outside = nullptr;
    for (const Move& move : moves) {
      if (is_in_focus(move)) {
        inside_.push_back(move);
      } else if (outside == nullptr) {
        outside = &move;
      }
    }
    // The main thread goes first even if it is outside the focus, since it may have more threads to
    // spawn.
    if (outside != nullptr && (inside_.empty() || !goes_first_ || outside->thread == 0)) {
      return random.below(16) == 0 ? moves[random.below(moves.size())] : *outside;
    }
    return inside_[random.below(inside_.size())];
  }

 private:
  [[nodiscard]] bool is_in_focus(Move move) const {
    return std::find(focus_.begin(), focus_.end(), move.thread) != focus_.end();
  }

  /// Adds threads to the focus. Neighbours that are about to make the same request count as one
  /// kind.
  void widen(Moves moves, RandomNumbers& random) {
    const auto kind_of = [&](Move move) { return machine_.intent(move.thread).request; };
    inside_.assign(moves.begin(), moves.end());
    std::erase_if(inside_, [&](Move move) { return is_in_focus(move); });
    while (focus_.size() < size_ && !inside_.empty()) {
      kind_starts_.clear();
      for (std::size_t i = 0; i < inside_.size(); ++i) {
        if (i == 0 || kind_of(inside_[i]) != kind_of(inside_[i - 1])) kind_starts_.push_back(i);
      }
      const std::size_t kind = random.below(kind_starts_.size());
      kind_starts_.push_back(inside_.size());
      const std::size_t count = kind_starts_[kind + 1] - kind_starts_[kind];
      // The first and the last of a kind are often special.
      const std::uint32_t end = random.below(4);
      const std::size_t index =
          kind_starts_[kind] + (end < 2 ? end * (count - 1) : random.below(count));
      focus_.push_back(inside_[index].thread);
      inside_.erase(inside_.begin() + static_cast<std::ptrdiff_t>(index));
    }
  }

  core::Machine& machine_;
  std::vector<core::ThreadId> focus_;
  std::vector<Move> inside_;
  std::vector<std::size_t> kind_starts_;
  std::size_t size_ = 0;
  bool goes_first_ = true;
};

}  // namespace

std::unique_ptr<Sampler> sampler_for(Style style, core::Machine& machine, core::Sites* sites) {
  switch (style) {
    case Style::uniform:
      return std::make_unique<UniformWalk>();
    case Style::partial_order:
      return std::make_unique<PartialOrderSampler>(machine);
    case Style::focus:
      return std::make_unique<FocusSampler>(machine);
    case Style::weighted:
      return std::make_unique<WeightedWalk>();
    case Style::pct:
      return pct_sampler(machine);
    default:
      return burst_sampler(style, machine, sites);
  }
}

}  // namespace rouse::explorer
