// The samplers for long runs, in which a thread takes many steps in a row. A switch costs a list of
// the moves, and a uniform choice at each step would keep all threads in step, so that a queue is
// never full and a thread never far behind.

#include <algorithm>
#include <array>

#include "explorer/runs/samplers.hpp"

namespace rouse::explorer {
namespace {

using core::Move;
using core::ThreadId;

/// Tells when a thread has had its burst: it yields, seems to spin, or has taken its steps.
class Burst {
 public:
  explicit Burst(core::Machine& machine) : machine_(machine) {}

  void begin(std::size_t steps) {
    left_ = steps;
    repeats_ = idle_steps_ = 0;
    request_ = core::no_id;
  }

  bool goes_on(ThreadId id) {
    constexpr unsigned repeats_of_a_spin = 6;
    constexpr unsigned idle_steps_of_a_spin = 24;
    if (left_ == 0 || machine_.is_yielding(id)) return false;
    --left_;
    const core::Id request = machine_.intent(id).request;
    repeats_ = std::exchange(request_, request) == request ? repeats_ + 1 : 0;
    const std::uint64_t writes = machine_.writes();
    idle_steps_ = std::exchange(writes_, writes) == writes ? idle_steps_ + 1 : 0;
    return repeats_ < repeats_of_a_spin && idle_steps_ < idle_steps_of_a_spin;
  }

 private:
  core::Machine& machine_;
  std::size_t left_ = 0;
  core::Id request_ = core::no_id;
  std::uint64_t writes_ = 0;
  unsigned repeats_ = 0;
  unsigned idle_steps_ = 0;
};

class CalmSampler final : public Sampler {
 public:
  explicit CalmSampler(core::Machine& machine) : burst_(machine) {}

  void begin(const RunProfile& /*profile*/, RandomNumbers& /*random*/) override {
    last_ = 0;
    burst_.begin(longest_burst);
  }

  bool goes_on(ThreadId last, RandomNumbers& /*random*/) override {
    last_ = last;
    return burst_.goes_on(last);
  }

  Move pick(std::span<const Move> moves, RandomNumbers& /*random*/) override {
    const auto next = std::ranges::find_if(moves, [&](Move move) { return move.thread > last_; });
    const Move move = next != moves.end() ? *next : moves.front();
    last_ = move.thread;
    burst_.begin(longest_burst);
    return move;
  }

 private:
  /// A loop that waits for another thread may write as it goes, and so not look like a spin.
  static constexpr std::size_t longest_burst = 100'000;

  Burst burst_;
  ThreadId last_ = 0;
};

/// With Sites, it also holds threads inside a window, as in DataCollider (Erickson and others, OSDI
/// 2010). The site is drawn uniformly from the sites and not from the steps, so code that runs once
/// gets as much attention as a hot loop. A window may take two threads, so when another thread does
/// something that it has not done since the hold began, the two may change places.
class BurstSampler final : public Sampler {
 public:
  BurstSampler(core::Machine& machine, core::Sites* sites) : burst_(machine), sites_(sites) {}

  void begin(const RunProfile& profile, RandomNumbers& random) override {
    // Before any run has ended, the length is unknown and long bursts are the cheapest.
    longest_burst_ = profile.steps_of_thread.empty() ? 1024 : std::size_t{2} << random.below(11);
    burst_.begin(0);
    last_ = held_ = released_ = core::no_thread;
    holds_ = 0;
    seen_in_hold_.clear();
    site_ = core::no_id;
    if (sites_ == nullptr) return;
    std::vector<core::Id> reached;
    for (core::Id site = 0; site < profile.steps_at_site.size(); ++site) {
      if (profile.steps_at_site[site] > 0) reached.push_back(site);
    }
    if (reached.empty()) return;
    site_ = reached[random.below(reached.size())];
    odds_ = 1 + (profile.steps_at_site[site_] >> random.below(16));
    longest_hold_ = std::size_t{8} << 2 * random.below(7);
  }

  bool goes_on(ThreadId last, RandomNumbers& random) override {
    last_ = last;
    if (held_ != core::no_thread && --hold_left_ == 0) held_ = core::no_thread;
    return !begins_hold(last, random) && !changes_places(last, random) && burst_.goes_on(last);
  }

  Move pick(std::span<const Move> moves, RandomNumbers& random) override {
    const Move released{core::MoveKind::run, std::exchange(released_, core::no_thread)};
    if (std::ranges::count(moves, released) > 0) {
      burst_.begin(hold_left_);
      last_ = released.thread;
      return released;
    }
    Move move = pick_another(moves, random);
    if (begins_hold(move.thread, random)) move = pick_another(moves, random);
    if (move.thread == held_) held_ = core::no_thread;
    burst_.begin(random.below(longest_burst_));
    last_ = move.thread;
    return move;
  }

 private:
  bool begins_hold(ThreadId id, RandomNumbers& random) {
    if (site_ == core::no_id || held_ != core::no_thread || sites_->site_of(id) != site_ ||
        random.below(odds_) != 0)
      return false;
    held_ = id;
    hold_left_ = longest_hold_;
    may_change_places_ = true;
    ++holds_;
    return true;
  }

  bool changes_places(ThreadId id, RandomNumbers& random) {
    if (held_ == core::no_thread || held_ == id || !may_change_places_) return false;
    const core::Id site = sites_->site_of(id);
    if (site >= seen_in_hold_.size()) seen_in_hold_.resize(site + 1);
    if (std::exchange(seen_in_hold_[site], holds_) == holds_) return false;
    // The first sites are those of its usual loop.
    constexpr std::size_t steps_of_a_loop = 16;
    if (random.below(longest_hold_ - hold_left_ < steps_of_a_loop ? 8 : 2) != 0) return false;
    released_ = std::exchange(held_, id);
    hold_left_ = std::size_t{4} << random.below(6);
    may_change_places_ = false;
    return true;
  }

  /// A thread that is not held, and if possible not the last.
  Move pick_another(std::span<const Move> moves, RandomNumbers& random) const {
    const std::size_t first = random.below(moves.size());
    Move best = moves[first];
    for (std::size_t i = 0; i < std::min<std::size_t>(moves.size(), 3); ++i) {
      const Move move = moves[(first + i) % moves.size()];
      if (move.thread != held_ && move.thread != last_) return move;
      if (move.thread != held_) best = move;
    }
    return best;
  }

  Burst burst_;
  core::Sites* sites_;
  std::size_t longest_burst_ = 0;
  ThreadId last_ = core::no_thread;
  core::Id site_ = core::no_id;
  std::size_t odds_ = 1;
  ThreadId held_ = core::no_thread;
  std::size_t longest_hold_ = 0;
  std::size_t hold_left_ = 0;
  /// For each site, the number of the latest hold in which a thread stood there.
  std::vector<std::size_t> seen_in_hold_;
  std::size_t holds_ = 0;
  bool may_change_places_ = false;
  ThreadId released_ = core::no_thread;
};

/// Tries to turn a cycle in the lock order into a deadlock, much as DeadlockFuzzer does (Joshi and
/// others, PLDI 2009). Threads gather in front of their outer locks, since one that held its lock
/// early would keep the others from getting there. Then they all take those, and only then go on.
class InversionSampler final : public Sampler {
 public:
  InversionSampler(core::Machine& machine, core::Sites* sites)
      : machine_(machine), burst_(machine), sites_(sites) {}

  void begin(const RunProfile& profile, RandomNumbers& random) override {
    inversions_ = &profile.inversions;
    heeds_locks_ = random.below(3) != 0;
    const std::size_t shortenings = random.below(2) * (1 + random.below(3));
    longest_hold_ = 64 + (2 * profile.steps >> 3 * shortenings);
    held_for_ = 0;
    gathered_.clear();
    burst_.begin(0);
  }

  bool goes_on(ThreadId last, RandomNumbers& /*random*/) override {
    ++held_for_;
    return stage_of(last) == elsewhere && burst_.goes_on(last);
  }

  Move pick(std::span<const Move> moves, RandomNumbers& random) override {
    for (std::vector<Move>& list : by_stage_) list.clear();
    for (const Move move : moves) by_stage_[stage_of(move.thread)].push_back(move);
    if (by_stage_[elsewhere].size() == moves.size()) held_for_ = 0;
    // The threads that are elsewhere may only be polling for these.
    std::size_t stage = held_for_ > longest_hold_ ? before_outer : elsewhere;
    while (by_stage_[stage].empty()) ++stage;
    const Move move = by_stage_[stage][random.below(by_stage_[stage].size())];
    if (stage == before_inner) held_for_ = 0;
    if (move.thread >= gathered_.size()) gathered_.resize(move.thread + 1, core::no_object);
    if (stage == before_outer) gathered_[move.thread] = machine_.wanted_lock(move.thread);
    burst_.begin(random.below(longest_burst));
    return move;
  }

 private:
  enum Stage : std::uint8_t { elsewhere, before_outer, before_inner, stage_count };
  static constexpr std::size_t longest_burst = 256;

  Stage stage_of(ThreadId id) {
    const core::ObjectId lock = machine_.wanted_lock(id);
    if (lock == core::no_object) return elsewhere;
    if (id < gathered_.size() && gathered_[id] != core::no_object) {
      machine_.list_held_locks(id, held_);
      if (std::ranges::count(held_, gathered_[id]) > 0) return before_inner;
      gathered_[id] = core::no_object;
    }
    // A mutex on the heap may be another object in this run.
    const core::Id site = sites_->site_of(id);
    const auto found = inversions_->lower_bound({site, heeds_locks_ ? lock : 0});
    const bool is_outer = found != inversions_->end() && found->first == site &&
                          (!heeds_locks_ || found->second == lock);
    return is_outer ? before_outer : elsewhere;
  }

  core::Machine& machine_;
  Burst burst_;
  core::Sites* sites_;
  const std::set<Acquisition>* inversions_ = nullptr;
  bool heeds_locks_ = true;
  std::size_t longest_hold_ = 0;
  std::size_t held_for_ = 0;
  /// By thread, the outer lock that it was last let through to.
  std::vector<core::ObjectId> gathered_;
  std::vector<core::ObjectId> held_;
  std::array<std::vector<Move>, stage_count> by_stage_;
};

}  // namespace

std::unique_ptr<Sampler> burst_sampler(Style style, core::Machine& machine, core::Sites* sites) {
  if (style == Style::calm) return std::make_unique<CalmSampler>(machine);
  if (style == Style::inversion) return std::make_unique<InversionSampler>(machine, sites);
  return std::make_unique<BurstSampler>(machine, style == Style::stall ? sites : nullptr);
}

}  // namespace rouse::explorer
