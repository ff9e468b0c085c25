#pragma once

// What threads know of the stores to each atomic. A store is named by its rank among those that are
// kept, so that a loop comes back to the same state.

#include <algorithm>
#include <boost/container/small_vector.hpp>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core::weak {

using Rank = std::uint32_t;

/// In a view, the objects from this one on are lanes; see Epochs.
inline constexpr ObjectId first_lane = 1U << 31U;

/// A short list, sorted by object.
template <class Value, std::size_t usual_size>
struct ByObject {
  struct Entry {
    ObjectId object;
    Value value;

    bool operator==(const Entry&) const = default;
  };
  boost::container::small_vector<Entry, usual_size> entries;

  [[nodiscard]] const Value* find(ObjectId object) const {
    for (const Entry& entry : entries) {
      if (entry.object == object) return &entry.value;
    }
    return nullptr;
  }
  Value& operator[](ObjectId object) {
    const auto place = std::find_if(entries.begin(), entries.end(),
                                    [&](const Entry& entry) { return entry.object >= object; });
    if (place != entries.end() && place->object == object) return place->value;
    return entries.insert(place, {object, Value{}})->value;
  }
  template <class Test>
  void erase_if(const Test& test) {
    entries.erase(std::remove_if(entries.begin(), entries.end(), test), entries.end());
  }
  bool operator==(const ByObject&) const = default;
};

/// A rank for each atomic. That of the oldest store, 0, says nothing and is left out.
struct View : ByObject<Rank, 2> {
  [[nodiscard]] Rank at(ObjectId object) const {
    const Rank* rank = find(object);
    return rank != nullptr ? *rank : 0;
  }
  void raise(ObjectId object, Rank rank) {
    if (rank > at(object)) (*this)[object] = rank;
  }
  void join(const View& other) {
    for (const auto& [object, rank] : other.entries) raise(object, rank);
  }
  [[nodiscard]] bool empty() const { return entries.empty(); }
  bool operator==(const View&) const = default;
};

/// Stands for a set of seq_cst events, with all that comes before them in RC11's order `psc`. All
/// that matters of it is which accesses would have to come before one of its members: a seq_cst one
/// that falls before a store in `for_accesses`, and a seq_cst fence ahead of any access that falls
/// before a store in `for_fences`.
struct Past {
  View for_accesses;
  View for_fences;

  void add_store(ObjectId object, Rank rank) {
    for_accesses.raise(object, rank);
    for_fences.raise(object, rank);
  }
  void join(const Past& other) {
    for_accesses.join(other.for_accesses);
    for_fences.join(other.for_fences);
  }
  [[nodiscard]] bool empty() const { return for_fences.empty() && for_accesses.empty(); }
  bool operator==(const Past&) const = default;
};

/// A summary of all that happens before some event. A release passes it on, and an acquire joins it
/// to the thread's own.
struct Knowledge {
  /// For each atomic, the newest store that was made or read. Coherence forbids reading an older
  /// one.
  View seen;
  /// The seq_cst fences that happen before.
  Past fences;
  /// The seq_cst accesses that their threads have followed by an event at another address. `psc`
  /// follows happens-before to another address only from such an access.
  Past left_behind;
  /// What would precede a seq_cst fence at this point in `psc`, apart from the seq_cst events of
  /// its own thread.
  Past for_a_fence;
  /// For each atomic, its seq_cst accesses and the fences before any of its accesses.
  ByObject<Past, 1> at_object;

  void join(const Knowledge& other) {
    seen.join(other.seen);
    fences.join(other.fences);
    left_behind.join(other.left_behind);
    for_a_fence.join(other.for_a_fence);
    for (const auto& [object, past] : other.at_object.entries) at_object[object].join(past);
  }
  [[nodiscard]] bool empty() const {
    return seen.empty() && fences.empty() && left_behind.empty() && for_a_fence.empty() &&
           at_object.entries.empty();
  }
  bool operator==(const Knowledge&) const = default;
};

struct Store {
  /// The id of its bytes. It is 0 in the newest store, whose value is in the program's memory.
  Id value = 0;
  /// Whether it is a read-modify-write of the store before it. No store may then come between the
  /// two.
  bool is_update = false;
  Knowledge released{};
  /// What precedes a later store to this atomic in `psc`; the fences among that; and the fences
  /// that precede a read of this store. Each includes the same for all older stores.
  Past before_stores{};
  Past fences_before_stores{};
  Past fences_before_reads{};

  bool operator==(const Store&) const = default;
};

/// An atomic's stores in modification order. A lock or a semaphore has a single store, which holds
/// what was released through it.
struct Cell {
  /// The atomic's size in bytes, or 0 if it has no older stores.
  std::uint32_t size = 0;
  std::vector<Store> stores{Store{}};

  [[nodiscard]] Rank newest() const { return static_cast<Rank>(stores.size() - 1); }
  bool operator==(const Cell&) const = default;
};

struct ThreadViews {
  Knowledge now;
  /// What an acquire fence would add to `now`. Then what the thread's relaxed stores release: all
  /// that it knew at its last release fence, and, for each atomic, all that it knew at its last
  /// release store there.
  Knowledge unacquired;
  Knowledge fenced;
  ByObject<Knowledge, 0> sequences;
  /// The thread's own seq_cst events.
  Past own;
  /// `now.left_behind` as it was before its latest accesses, which were all to `last_object`.
  Past before_last_object;
  ObjectId last_object = no_object;

  bool operator==(const ThreadViews&) const = default;
};

/// Walks over a store or a thread's views. It calls `on_view` with each view that coherence uses,
/// and `on_past` with each Past, and drops the entries that have become empty.
template <class OnView, class OnPast>
struct ViewVisitor {
  OnView on_view;
  OnPast on_past;

  void operator()(Knowledge& knowledge) {
    on_view(knowledge.seen);
    for (Past* past : {&knowledge.fences, &knowledge.left_behind, &knowledge.for_a_fence})
      on_past(*past);
    for (auto& entry : knowledge.at_object.entries) on_past(entry.value);
    knowledge.at_object.erase_if([](const auto& entry) { return entry.value.empty(); });
  }
  void operator()(Store& store) {
    (*this)(store.released);
    for (Past* past :
         {&store.before_stores, &store.fences_before_stores, &store.fences_before_reads})
      on_past(*past);
  }
  void operator()(ThreadViews& thread) {
    for (Knowledge* knowledge : {&thread.now, &thread.unacquired, &thread.fenced})
      (*this)(*knowledge);
    for (auto& entry : thread.sequences.entries) (*this)(entry.value);
    thread.sequences.erase_if([](const auto& entry) { return entry.value.empty(); });
    on_past(thread.own);
    on_past(thread.before_last_object);
  }
};
template <class OnView, class OnPast>
ViewVisitor(OnView, OnPast) -> ViewVisitor<OnView, OnPast>;

}  // namespace rouse::core::weak
