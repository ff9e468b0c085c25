#pragma once

#include <array>
#include <optional>
#include <unordered_map>
#include <vector>

#include "core/guest/process.hpp"
#include "core/kernel/failure.hpp"
#include "core/kernel/state.hpp"

namespace rouse::core {

/// Finds data races with no clocks in the state, in two stages.
///
/// First, over the whole search, bytes become suspect when two threads that exist at the same time
/// touch them with no lock in common. Most programs have few such bytes or none, and pay no more.
///
/// Then a thread's accesses to suspect bytes stay in its state as "exposed", and its step ends
/// before it releases anything. Another thread that touches them meanwhile has raced for certain.
class Races {
 public:
  explicit Races(Process& process) : process_(process) {}

  /// Takes in a list of accesses that the thread has just made. A search that skips orders may
  /// never see a worker overlap with a thread that it could overlap with, and must say so.
  std::optional<Race> on_run(State& state, ThreadId id, Id accesses, bool skips_orders);

  /// Whether bytes have become suspect since the search began. If so, it proves nothing.
  [[nodiscard]] bool has_new_suspects() const { return has_new_suspects_; }
  [[nodiscard]] bool has_suspects() const { return tracks_any_ || has_new_suspects_; }
  /// Whether a block has been freed while other threads were there.
  [[nodiscard]] bool has_seen_free() const { return has_seen_free_; }
  /// Starts tracking them. States saved before this are no longer comparable.
  void adopt_suspects();

  /// Says that a search takes these threads for others, so that what it has seen one of them do,
  /// another may do at the same time.
  void add_twins(ThreadMask threads);

  /// Whether a spawned thread has ever made an access that conflicts with one in this list.
  [[nodiscard]] bool workers_conflict_with(Id accesses) const;

 private:
  /// The circumstances of an access. Two of the locks held are enough to remember.
  struct Context {
    std::uint64_t present;
    std::array<ObjectId, 2> locks;
    Id thread;
    /// A list of accesses in `seen_`; a kind in a Use.
    Id what;

    bool operator==(const Context&) const = default;
    [[nodiscard]] bool may_race_with(const Context& other) const;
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

  void compare(Address address, Line& line, const Use& use);
  void look_for_suspects(const Context& context);
  std::optional<Race> expose(State& state, ThreadId id, Id accesses);
  Id tracked_part(Id accesses);
  Id exposed_after(Id exposed, Id accesses, bool is_own);

  Process& process_;
  ThreadMask twins_ = 0;
  Interner<Context> seen_;
  /// A cache in front of `seen_`, since every run of a fiber comes by.
  FlatVector<Context> recent_{4096};
  std::unordered_map<Address, Line> lines_;
  bool has_new_suspects_ = false;
  bool tracks_any_ = false;
  bool has_seen_free_ = false;

  ListInterner<Access> lists_;
  /// By the process's list, that of its tracked part here, or no_id if it is not worked out yet.
  std::vector<Id> tracked_parts_;
  Interner<std::array<Id, 3>> updates_;
  std::vector<Id> update_results_;
};

}  // namespace rouse::core
