#pragma once

// An operational form of RC11 (Lahav, Vafeiadis, Kang, Hur and Dreyer, PLDI 2017). RC11 is defined
// by axioms on whole executions; here each atomic keeps its stores, and each thread a view of them,
// as in the promise-free part of the promising semantics (Kang and others, POPL 2017). Stores are
// named by rank and not by timestamp, and are dropped once nobody can read them, so that a loop
// repeats its states.
//
// Events come in an order that extends program order and reads-from, so there is no load buffering.
// A load may read any store that coherence lets its thread see, and a store may take any place in
// modification order after those. That is all of RC11 except its axiom for seq_cst, which says that
// the order `psc` has no cycle.
//
// A new event can close such a cycle only by falling before an existing store, since nothing else
// leads from a new event to an old one. So each set of seq_cst events is summed up by the newest
// stores through which a cycle could enter it (see Past), and the axiom becomes one more lower
// bound on the store that an access may read or follow. Where the access does fall before a store,
// every set that can be entered there takes in what precedes the access. No total order of seq_cst
// events is guessed.

#include <span>
#include <utility>
#include <vector>

#include "core/kernel/weak/views.hpp"

namespace rouse::core::weak {

struct Strength {
  bool acquires = false;
  bool releases = false;
  bool is_seq_cst = false;
};

class Histories {
 public:
  ByObject<Cell, 0> cells;
  std::vector<ThreadViews> threads;
  /// For each epoch, its list of accesses; see Epochs.
  ByObject<std::vector<Id>, 0> lanes;

  ThreadViews& views_of(ThreadId id);

  /// The oldest store that the thread's next access may read or follow.
  [[nodiscard]] Rank lowest(ThreadId id, ObjectId object, bool is_seq_cst);
  [[nodiscard]] Rank newest(ObjectId object) const;
  [[nodiscard]] std::size_t stores_kept() const;
  /// Whether a store can come straight after this one.
  [[nodiscard]] bool has_room_after(ObjectId object, Rank rank) const;

  void read(ThreadId id, ObjectId object, Rank rank, Strength strength);
  /// Inserts a store just after the one of rank `after`. For an update, call `read` on that store
  /// first.
  void write(ThreadId id, ObjectId object, Rank after, Strength strength, bool is_update);
  void fence(ThreadId id, Strength strength);

  // Synchronisation that carries no value: through a lock or a semaphore, and directly from thread
  // to thread.
  void release(ThreadId id, ObjectId object);
  void acquire(ThreadId id, ObjectId object);
  void pass(ThreadId from, ThreadId to);
  /// Keeps only what a join of the thread will learn.
  void retire(ThreadId id);

  /// Makes the stores below this rank unreadable.
  void drop_below(ObjectId object, Rank rank);
  void drop_old(ObjectId object) { drop_below(object, newest(object)); }
  /// Whether no load could tell this store from the one before it, if their values are equal.
  bool is_like_the_one_before(ObjectId object, Rank rank);
  /// Lets an update take the place of the store before it. Without this, a spin on an exchange
  /// would never repeat a state.
  void merge_down(ObjectId object, Rank rank);

  /// Clears what only a seq_cst fence would use.
  void forget_what_fences_need();
  /// For each rank up to `most`, whether some view has it for this object.
  std::vector<bool> ranks_in_views(ObjectId object, Rank most);
  /// Replaces each rank of the object by that entry of the list.
  void rank_again(ObjectId object, std::span<const Rank> new_ranks);

  /// Puts the histories in the canonical form that all equivalent states share, and writes that as
  /// numbers, with seven bits in each byte.
  void save(std::vector<std::uint8_t>& bytes);
  void load(std::span<const std::uint8_t> bytes);

  /// How often every view has been visited for a new ranking since the last call.
  std::size_t take_renumberings() { return std::exchange(renumberings_, 0); }

 private:
  /// Updates the thread's views for a new event at this object, which is no_object for a fence.
  ThreadViews& begin_event(ThreadId id, ObjectId object);
  /// Enters an access in the seq_cst order, at its place after the store of rank `after`. Returns
  /// what a later event inherits from it, and from the fences before it.
  Past place(ThreadViews& own, ObjectId object, Rank after, Past before, bool is_seq_cst);
  template <class Visit>
  void for_each_view(Visit visit);
  template <class Change>
  void renumber(ObjectId object, const Change& change);

  std::size_t renumberings_ = 0;
};

}  // namespace rouse::core::weak
