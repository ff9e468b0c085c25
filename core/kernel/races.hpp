#pragma once

// Race detection for a search that stores states. Vector clocks would make every state new, so this
// works without them, in two stages. The division is that of RaceFuzzer (Sen, PLDI 2008): an
// imprecise analysis names candidates, and a race is reported only when a schedule puts its two
// accesses side by side. Here the first stage must miss nothing, and the second is exhaustive and
// not random.
//
// The first stage is a lockset analysis (Savage and others, Eraser, 1997) over the whole search.
// Bytes become suspect when two threads touch them, one writing, unless something orders the two
// accesses in every schedule. The order in which steps happened to run is no such thing. Only these
// are:
//
//  - Both threads hold the same lock. Unlike Eraser, this compares accesses in pairs, and remembers
//    at most two locks for each.
//  - One thread was alone: every other had been joined, and all later ones descend from it.
//  - Threads are structured, which means that only the main thread has spawned and joined, and none
//    is detached. Spawns and joins then have a single order. So the main thread's access is ordered
//    with all of a thread that is not present, and a thread comes after the last one that had its
//    id. Otherwise the main thread is like any other, and each life of an id counts as another
//    thread.
//
// In the second stage, the search starts again and tracks the suspect bytes. A thread's accesses to
// them stay in its state as "exposed", and its step ends before it releases anything. Another
// thread that touches those bytes meanwhile has raced for certain.
//
// It misses a race whose later access must first wait for something that orders nothing, such as a
// relaxed atomic, a failed try or a sleep. Searches with HappensBefore look for those. Under c11,
// weak::Epochs takes the place of the second stage, and misses none.

#include <array>
#include <functional>
#include <optional>
#include <unordered_map>
#include <vector>

#include "core/guest/process.hpp"
#include "core/kernel/access_sets.hpp"
#include "core/kernel/failure.hpp"
#include "core/kernel/state.hpp"

namespace rouse::core {

/// Holds the locksets and suspects of the whole search, and updates each thread's exposed accesses.
class Races {
 public:
  using Filter = std::function<std::optional<Race>(const Race&)>;

  /// With `has_epochs`, nothing is exposed, and an allocation counts as a write.
  Races(Process& process, Filter part_to_report, bool has_epochs)
      : process_(process), part_to_report_(std::move(part_to_report)), has_epochs_(has_epochs) {}

  /// Takes in a list of accesses that the thread has just made.
  std::optional<Race> on_run(State& state, ThreadId id, Id accesses, bool is_prologue);

  /// Whether there are suspects that are not tracked yet. If so, the search proves nothing and must
  /// start again.
  [[nodiscard]] bool has_new_suspects() const { return known_.has_new_suspects; }
  [[nodiscard]] bool has_suspects() const {
    return known_.has_suspects() || set_aside_.has_suspects();
  }
  /// Whether any is real memory. A descriptor is safe if its uses come first in time, whatever
  /// orders them.
  [[nodiscard]] bool has_suspect_memory() const {
    return known_.has_suspect_memory || set_aside_.has_suspect_memory;
  }
  /// Starts tracking the new suspects. States that were saved earlier can no longer be compared
  /// with later ones.
  void adopt_suspects();

  /// An address holds other blocks in a search with fresh size classes than in one without, so each
  /// has suspects of its own.
  void use_fresh_addresses(bool on);
  void forget_fresh_addresses();

  /// Says that symmetry reduction treats these threads as interchangeable. What one of them was
  /// seen to do, another may then do at the same time.
  void add_symmetric(ThreadMask threads);

  /// Whether a thread has freed a block of another's while it was not alone.
  [[nodiscard]] bool hands_blocks_over() const { return hands_blocks_over_; }

  /// Whether one of these accesses is atomic, and to bytes that are tracked.
  bool has_tracked_atomic(Id accesses);

  /// Whether a spawned thread has ever made an access, atomic or not, that does not commute with
  /// one in this list.
  [[nodiscard]] bool workers_conflict_with(Id accesses) const;

  // The following also serve weak::Epochs.

  [[nodiscard]] bool tracks_any() const { return known_.tracks_any; }
  AccessSets& sets() { return sets_; }
  /// The set of accesses to tracked bytes in one of the Process's lists.
  Id tracked_part(Id accesses);
  /// The race between an earlier set of that thread's and a later one, unless it is excused.
  std::optional<Race> judge(ThreadId other, Id exposed, Id accesses);

 private:
  /// Who made an access, and what could order it. Forgetting all but two of the locks held can only
  /// add suspects.
  struct Context {
    /// For an access by the main thread, the threads that are present; for any other, 0. If threads
    /// are unstructured, it is `everybody`.
    ThreadMask concurrent;
    std::array<ObjectId, 2> locks;
    ThreadId thread;
    std::uint8_t life;
    /// Whether it is made in the thread's prologue, before symmetry could have swapped the thread
    /// for another.
    std::uint8_t is_early;
    /// In `seen` this is the id of a list of accesses. In a Use it is an AccessKind.
    Id what;

    /// This is written out because comparing the arrays would call memcmp after every run of a
    /// fiber.
    bool operator==(const Context& other) const {
      return what == other.what && thread == other.thread && life == other.life &&
             is_early == other.is_early && concurrent == other.concurrent &&
             locks[0] == other.locks[0] && locks[1] == other.locks[1];
    }
    /// If one of the two threads is the main one, `symmetric` holds those that the other may stand
    /// for. `has_twin` says that this thread has such a peer, so that it may race with its own
    /// accesses.
    [[nodiscard]] bool may_race_with(const Context& other, ThreadMask symmetric, bool has_twin,
                                     bool is_own_stack) const;
  };
  struct Use {
    Context context;
    ByteMask bytes;
  };
  struct Line {
    std::vector<Use> uses;
    ByteMask suspect = 0;
    ByteMask tracked = 0;
  };
  struct Knowledge {
    Interner<Context> seen;
    /// A direct-mapped cache in front of `seen`, which would otherwise be searched after every run
    /// of a fiber.
    FlatVector<Context> recent{4096};
    std::unordered_map<Address, Line> lines;
    /// The answers of `tracked_part`, or no_id until one is first needed.
    std::vector<Id> tracked_parts;
    bool has_new_suspects = false;
    bool tracks_any = false;
    bool has_suspect_memory = false;

    [[nodiscard]] bool has_suspects() const { return tracks_any || has_new_suspects; }
  };

  void compare(Address address, Line& line, const Use& use);
  void look_for_suspects(const Context& context);
  std::optional<Race> expose(State& state, ThreadId id, Id accesses);
  [[nodiscard]] std::span<const Access> list_of(Id accesses) const {
    return has_epochs_ ? process_.accesses_and_allocations(accesses) : process_.accesses(accesses);
  }

  Process& process_;
  Filter part_to_report_;
  bool has_epochs_;
  /// For each thread, the set of threads that are interchangeable with it, itself included; or 0.
  std::array<ThreadMask, 64> symmetric_{};
  Knowledge known_;
  Knowledge set_aside_;
  bool uses_fresh_addresses_ = false;
  bool hands_blocks_over_ = false;
  AccessSets sets_;
};

}  // namespace rouse::core
