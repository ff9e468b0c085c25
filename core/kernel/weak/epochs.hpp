#pragma once

// Decides races under c11 from the views, so that the search of states needs no second one with
// clocks. It is the vector-clock test with ranks in place of times, which keeps states finite.
//
// A thread's accesses to suspect bytes (see Races) go into a lane of epochs. A view holds, beside
// its rank for each atomic, how many epochs of each lane happen before it, and passes that on as it
// does the rest. An access races with a conflicting one in any epoch that its thread has not seen.
//
// As in FastTrack (Flanagan and Freund, PLDI 2009), an access replaces those of its kind that
// happen before it, and a write replaces all. Epochs that no view tells apart are merged, and those
// that every thread has seen are dropped.

#include <functional>
#include <optional>

#include "core/kernel/races.hpp"
#include "core/kernel/weak/histories.hpp"

namespace rouse::core::weak {

class Epochs {
 public:
  /// An epoch of a lane, counted from 0.
  struct Place {
    ObjectId lane;
    Rank index;
  };

  Epochs(Histories& histories, Races& races) : histories_(histories), races_(races) {}

  /// Begins a new epoch for the thread, which its next release passes on.
  Place begin(ThreadId id);
  /// Takes in a set of accesses that the thread has made in that epoch.
  std::optional<Race> add(ThreadId id, Place epoch, Id accesses);
  /// Forgets the accesses to these bytes, or to all.
  void forget(Range bytes);
  void forget_all();

  /// Puts the lanes in their canonical form. `least_rank` gives how much of a lane all threads
  /// have seen, given its length.
  void simplify(const std::function<Rank(ObjectId lane, Rank length)>& least_rank);

  /// Whether a thread has had to share a lane, and so may count as later than one that is gone.
  [[nodiscard]] bool has_shared_a_lane() const { return has_shared_a_lane_; }

 private:
  Histories& histories_;
  Races& races_;
  AccessSets& sets_ = races_.sets();
  bool has_shared_a_lane_ = false;
};

}  // namespace rouse::core::weak
