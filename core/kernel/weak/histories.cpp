#include "core/kernel/weak/histories.hpp"

#include <utility>

namespace rouse::core::weak {
namespace {

template <class Change>
auto renumbering(ObjectId object, const Change& change) {
  const auto on_view = [object, &change](View& view) {
    if (view.at(object) == 0) return;
    if (Rank& rank = view[object]; (rank = change(rank)) == 0)
      view.erase_if([](const auto& entry) { return entry.value == 0; });
  };
  return ViewVisitor{on_view, [on_view](Past& past) {
                       on_view(past.for_accesses);
                       on_view(past.for_fences);
                     }};
}

}  // namespace

template <class Visit>
void Histories::for_each_view(Visit visit) {
  for (ThreadViews& each : threads) visit(each);
  for (auto& entry : cells.entries) {
    for (Store& store : entry.value.stores) visit(store);
  }
}

template <class Change>
void Histories::renumber(ObjectId object, const Change& change) {
  ++renumberings_;
  for_each_view(renumbering(object, change));
}

ThreadViews& Histories::views_of(ThreadId id) {
  if (id >= threads.size()) threads.resize(id + 1);
  return threads[id];
}

Rank Histories::newest(ObjectId object) const {
  const Cell* cell = cells.find(object);
  return cell != nullptr ? cell->newest() : 0;
}

std::size_t Histories::stores_kept() const {
  std::size_t count = 0;
  for (const auto& entry : cells.entries) count += entry.value.stores.size();
  return count;
}

bool Histories::has_room_after(ObjectId object, Rank rank) const {
  return rank == newest(object) || !cells.find(object)->stores[rank + 1].is_update;
}

Rank Histories::lowest(ThreadId id, ObjectId object, bool is_seq_cst) {
  const ThreadViews& own = views_of(id);
  const Rank for_any = std::max(own.now.seen.at(object), own.now.fences.for_fences.at(object));
  if (!is_seq_cst) return for_any;
  const Past& others = own.last_object == object ? own.before_last_object : own.now.left_behind;
  return std::max({for_any, own.own.for_accesses.at(object), others.for_accesses.at(object)});
}

ThreadViews& Histories::begin_event(ThreadId id, ObjectId object) {
  ThreadViews& own = views_of(id);
  own.now.for_a_fence.join(own.own);
  if (object == no_object || object != own.last_object) {
    own.before_last_object = own.now.left_behind;
    own.now.left_behind.join(own.own);
  }
  own.last_object = object;
  return own;
}

Past Histories::place(ThreadViews& own, ObjectId object, Rank after, Past before, bool is_seq_cst) {
  const Past fences = own.now.fences;
  const Past earlier_here = own.now.at_object[object];
  own.now.for_a_fence.join(earlier_here);
  if (is_seq_cst) {
    for (const Past* part :
         {&std::as_const(own).own, &std::as_const(own).before_last_object, &earlier_here})
      before.join(*part);
  } else {
    before = {};
  }
  if (after < newest(object) && !(fences.empty() && before.empty())) {
    const auto follow_fences = [&](Past& past) {
      if (past.for_fences.at(object) > after) past.join(fences);
    };
    follow_fences(before);
    for_each_view(ViewVisitor{[](View& /*view*/) {},
                              [&](Past& past) {
                                follow_fences(past);
                                if (past.for_accesses.at(object) > after) past.join(before);
                              }});
  }
  own.own.join(before);
  before.join(fences);
  own.now.at_object[object].join(before);
  return before;
}

void Histories::read(ThreadId id, ObjectId object, Rank rank, Strength strength) {
  ThreadViews& own = begin_event(id, object);
  std::vector<Store>& stores = cells[object].stores;
  // Taken before the acquire, because the fences that the load learns of precede it only through
  // this atomic.
  const Past fences_in_program_order = own.now.fences;
  (strength.acquires ? own.now : own.unacquired).join(stores[rank].released);
  own.now.seen.raise(object, rank);
  own.now.for_a_fence.for_fences.raise(object, rank);
  own.now.for_a_fence.join(stores[rank].fences_before_reads);
  const Past all = place(own, object, rank, fences_in_program_order, strength.is_seq_cst);
  for (Rank later = rank; later < stores.size(); ++later) {
    stores[later].before_stores.join(all);
    stores[later].fences_before_stores.join(own.now.fences);
    if (later > rank) stores[later].fences_before_reads.join(own.now.fences);
  }
}

void Histories::write(ThreadId id, ObjectId object, Rank after, Strength strength, bool is_update) {
  ThreadViews& own = begin_event(id, object);
  const Rank rank = after + 1;
  if (after < newest(object))
    renumber(object, [&](Rank old) { return old > after ? old + 1 : old; });
  std::vector<Store>& stores = cells[object].stores;
  const Store& older = stores[after];
  stores.insert(stores.begin() + rank,
                Store{0, is_update, is_update ? older.released : Knowledge{}, older.before_stores,
                      older.fences_before_stores, older.fences_before_stores});
  own.now.seen.raise(object, rank);
  own.now.for_a_fence.add_store(object, rank);
  own.now.for_a_fence.join(stores[rank].before_stores);
  Past before = stores[rank].before_stores;
  before.join(own.now.fences);
  before.add_store(object, rank);
  const Past all = place(own, object, rank, before, strength.is_seq_cst);
  for (Rank later = rank; later < stores.size(); ++later) {
    stores[later].before_stores.join(all);
    stores[later].fences_before_stores.join(own.now.fences);
    stores[later].fences_before_reads.join(own.now.fences);
  }
  if (strength.releases) {
    stores[rank].released.join(own.now);
    // Since C++20 a later store of the same thread ends the release sequence, and races follow
    // that.
    (own.sequences[object] = own.now).seen.erase_if([](const auto& entry) {
      return entry.object >= first_lane;
    });
  }
  stores[rank].released.join(own.fenced);
  if (const Knowledge* sequence = own.sequences.find(object)) stores[rank].released.join(*sequence);
}

void Histories::fence(ThreadId id, Strength strength) {
  ThreadViews& own = begin_event(id, no_object);
  if (strength.acquires) own.now.join(std::exchange(own.unacquired, {}));
  if (strength.is_seq_cst) {
    own.now.fences.join(own.now.for_a_fence);
    own.own.join(own.now.fences);
  }
  if (!strength.releases) return;
  own.fenced = own.now;
  own.sequences = {};
}

void Histories::release(ThreadId id, ObjectId object) {
  const ThreadViews& own = begin_event(id, no_object);
  cells[object].stores.back().released.join(own.now);
}

void Histories::acquire(ThreadId id, ObjectId object) {
  ThreadViews& own = begin_event(id, no_object);
  if (const Cell* cell = cells.find(object)) own.now.join(cell->stores.back().released);
}

void Histories::pass(ThreadId from, ThreadId to) {
  views_of(std::max(from, to));
  begin_event(to, no_object).now.join(begin_event(from, no_object).now);
}

void Histories::retire(ThreadId id) {
  ThreadViews left;
  left.now = begin_event(id, no_object).now;
  threads[id] = std::move(left);
}

void Histories::drop_below(ObjectId object, Rank rank) {
  if (rank == 0) return;
  Cell& cell = cells[object];
  cell.stores.erase(cell.stores.begin(), cell.stores.begin() + rank);
  cell.stores.front().is_update = false;
  if (cell.stores.size() == 1) cell.size = 0;
  renumber(object, [&](Rank old) { return old - std::min(old, rank); });
}

void Histories::forget_what_fences_need() {
  for_each_view(ViewVisitor{[](View& /*view*/) {}, [](Past& past) { past.for_fences = {}; }});
  for (ThreadViews& own : threads) {
    for (Knowledge* known : {&own.now, &own.unacquired, &own.fenced}) known->for_a_fence = {};
    for (auto& entry : own.sequences.entries) entry.value.for_a_fence = {};
  }
  for (auto& entry : cells.entries) {
    for (Store& store : entry.value.stores) store.released.for_a_fence = {};
  }
}

std::vector<bool> Histories::ranks_in_views(ObjectId object, Rank most) {
  std::vector<bool> ranks(most + 1);
  for_each_view(
      ViewVisitor{[&](View& view) { ranks[view.at(object)] = true; }, [](Past& /*past*/) {}});
  return ranks;
}

void Histories::rank_again(ObjectId object, std::span<const Rank> new_ranks) {
  renumber(object, [&](Rank old) { return new_ranks[old]; });
}

bool Histories::is_like_the_one_before(ObjectId object, Rank rank) {
  const std::vector<Store>& stores = cells[object].stores;
  const auto change = [&](Rank old) { return old >= rank ? old - 1 : old; };
  Store lower = stores[rank - 1];
  Store upper = stores[rank];
  renumbering(object, change)(lower);
  renumbering(object, change)(upper);
  upper.is_update = lower.is_update;
  lower.value = upper.value;
  return lower == upper;
}

void Histories::merge_down(ObjectId object, Rank rank) {
  std::vector<Store>& stores = cells[object].stores;
  stores[rank].is_update = stores[rank - 1].is_update;
  stores.erase(stores.begin() + rank - 1);
  renumber(object, [&](Rank old) { return old >= rank ? old - 1 : old; });
  if (stores.size() == 1) cells[object].size = 0;
}

}  // namespace rouse::core::weak
