#include "core/kernel/weak/weak_memory.hpp"

#include "core/base/text.hpp"
#include "core/kernel/kernel.hpp"

namespace rouse::core {
namespace {

using weak::Rank;

weak::Strength strength_of(Word flags) {
  return {(flags & abi::flag::no_acquire) == 0, (flags & abi::flag::no_release) == 0,
          (flags & abi::flag::weak_order) == 0};
}

constexpr weak::Strength full_fence{true, true, true};

/// The size of the atomic. It is passed in the flags if traces are not to show the value.
std::uint32_t size_of(const Call& call) {
  return static_cast<std::uint32_t>(call.other != 0 ? call.other
                                                    : call.value >> abi::flag::size_shift);
}

}  // namespace

WeakMemory::WeakMemory(Kernel& kernel)
    : Observer(kernel), races_(kernel.rules<Accesses>().races()) {}

void WeakMemory::begin_move() {
  pending_.reset();
  before_release_.reset();
  const Id wanted = kernel_.state().slices.histories;
  if (std::exchange(loaded_, no_id) != wanted) histories_.load(saved_[wanted]);
}

void WeakMemory::end_move() {
  // Which stores are kept depends on every thread, so no step under c11 is local.
  kernel_.process().consult(everybody);
  if (liveness_ != nullptr) liveness_->clear(histories_);
  drop_unreadable();
  epochs_.simplify([&](ObjectId lane, Rank length) { return least_rank(lane, length); });
  kernel_.observations().assumptions.note_if(epochs_.has_shared_a_lane(),
                                             Assumption::finished_threads);
  histories_.save(numbers_);
  kernel_.edit_state().slices.histories = loaded_ = saved_.intern(numbers_);
  numbers_saved_ += numbers_.size();
  numbers_ranked_ += numbers_.size() * histories_.take_renumberings();
}

/// The weights are in nanoseconds. docs/performance.md says how they were measured.
Effort WeakMemory::effort() const {
  constexpr std::uint64_t per_number_saved = 20;
  constexpr std::uint64_t per_number_ranked = 3;
  return std::chrono::duration_cast<Effort>(std::chrono::nanoseconds{
      numbers_saved_ * per_number_saved + numbers_ranked_ * per_number_ranked});
}

void WeakMemory::on_request(ThreadId id, const Call& call) {
  const auto other = static_cast<ThreadId>(call.object);
  has_made_a_fence_ = false;
  const bool may_have_flags =
      call.op == Op::access || call.op == Op::signal || call.op == Op::broadcast;
  if (may_have_flags && call.has(abi::flag::fenced)) fence(id, full_fence);
  if (call.is_systems()) return;
  switch (call.op) {
    case Op::access:
      return call.has(abi::flag::atomic) ? meet_atomic(id, call) : access_newest(id, call);
    case Op::commit:
      if (!pending_) return access_newest(id, call);
      pending_->success = call.value;
      return;
    case Op::stored:
      if (pending_) {
        const bool ends_with_fence = pending_->ends_with_fence;
        end_operation(id);
        if (ends_with_fence) fence(id, full_fence);
      }
      return;
    case Op::fence:
      if (call.has(abi::flag::everywhere)) fence_everywhere(id);
      return fence(id, strength_of(call.value));
    case Op::unlock:
    case Op::wait:
      if (call.lock != no_object) histories_.release(id, call.lock);
      return;
    case Op::release:
      if (decides_races(id)) before_release_ = epochs_.begin(id);
      return histories_.release(id, call.has(abi::flag::shared) ? readers_of(call) : call.target);
    case Op::retire:
      if (static_cast<abi::Kind>(call.value) > abi::Kind::object) return;
      drop_old(call.target, false);
      histories_.cells[call.target] = {};
      return;
    case Op::join:
    case Op::stop:
    case Op::await_asleep:
      return gather_group(id, other);
    case Op::interrupt:
      if (other < kernel_.state().threads.size()) histories_.pass(id, other);
      return;
    default:
      return;
  }
}

void WeakMemory::on_answer(ThreadId id, const Call& call, Word answer) {
  // A `finish` returns only to the last thread, which goes on to run the exit handlers and sees
  // every store. So does a thread that has joined all others.
  if (call.op == Op::finish ||
      (call.op == Op::join && kernel_.state().slices.threads.has_only(id))) {
    for (const auto& entry : histories_.cells.entries) drop_old(entry.object, false);
    epochs_.forget_all();
  }
  if (call.op == Op::settled || (call.op == Op::await && answer == 0)) {
    histories_.acquire(id, call.target);
    if (!call.has(abi::flag::shared)) histories_.acquire(id, readers_of(call));
  }
  if (call.lock == no_object && call.op != Op::signal && call.op != Op::broadcast) return;
  for (const Hold& hold : kernel_.state().holds) {
    if (hold.owner == id) histories_.acquire(id, hold.lock);
  }
}

void WeakMemory::on_resumed(ThreadId id, Id accesses) {
  for (const Access& access :
       kernel_.process().accesses(histories_.cells.entries.empty() ? 0 : accesses)) {
    const Range bytes{access.begin, access.end()};
    // Machine code does not show whether a load of an atomic acquires, so it is taken to.
    if (access.kind == AccessKind::word_read || access.kind == AccessKind::machine_read)
      kernel_.objects().for_each_atomic(bytes,
                                        [&](ObjectId atomic) { histories_.acquire(id, atomic); });
    // A plain write that does not race happens before every later read, so no older store can be
    // read again.
    if (access.writes() && !access.is_atomic())
      drop_overlapping(bytes, pending_ ? pending_->call->target : no_object, false);
  }
  if (accesses != 0 && decides_races(id)) add_accesses(id, accesses);
}

/// Vector clocks watch a direct run instead.
bool WeakMemory::decides_races(ThreadId id) const {
  return races_.tracks_any() && !kernel_.process().is_direct() &&
         kernel_.rules<Accesses>().uses_locksets() && !kernel_.state().slices.threads.has_only(id);
}

void WeakMemory::add_accesses(ThreadId id, Id list) {
  const Id tracked = races_.tracked_part(list);
  if (tracked == 0) return;
  AccessSets& sets = races_.sets();
  const Id atomics = sets.part_of(tracked, true);
  if (pending_) {
    pending_->accesses = sets.lasting_union(pending_->accesses, atomics);
  } else {
    const bool is_own =
        before_release_ && (before_release_->lane - weak::first_lane) % max_threads == id;
    add_to_epoch(id, is_own ? before_release_ : std::nullopt, atomics);
  }
  add_to_epoch(id, std::nullopt, sets.part_of(tracked, false));
}

void WeakMemory::add_to_epoch(ThreadId id, std::optional<weak::Epochs::Place> epoch, Id accesses) {
  if (accesses == 0) return;
  if (const std::optional<Race> race =
          epochs_.add(id, epoch ? *epoch : epochs_.begin(id), accesses))
    kernel_.rules<Accesses>().report_race(id, *race);
}

void WeakMemory::on_spawn(ThreadId parent, ThreadId child, const Call& call) {
  histories_.views_of(child) = {};
  histories_.pass(parent, child);
  const Placement placement = kernel_.state().memory.placement_of(child);
  epochs_.forget(call.is_fork() ? address_space(placement.process) : placement.stack());
}

void WeakMemory::on_handover(ThreadId from, ThreadId to, ObjectId lock) {
  histories_.release(from, lock);
  histories_.acquire(to, lock);
}

/// All stores become visible when time passes, since the standard asks that they do so within a
/// reasonable time.
void WeakMemory::on_time_passed(Word /*nanoseconds*/) {
  const std::size_t kept = histories_.stores_kept();
  drop_all_old();
  kernel_.observations().assumptions.note_if(histories_.stores_kept() != kept,
                                             Assumption::settled_stores);
}

void WeakMemory::fence(ThreadId id, weak::Strength strength) {
  has_made_a_fence_ = true;
  histories_.fence(id, strength);
}

void WeakMemory::fence_everywhere(ThreadId id) {
  fence(id, full_fence);
  const std::vector<Thread>& threads = kernel_.state().threads;
  for (ThreadId other = 0; other < threads.size(); ++other) {
    if (!threads[other].is_live()) continue;
    histories_.pass(id, other);
    fence(other, full_fence);
  }
  for (ThreadId other = 0; other < threads.size(); ++other) {
    if (threads[other].is_live()) histories_.pass(other, id);
  }
  // The stores of threads that have finished are visible too.
  drop_all_old();
}

void WeakMemory::gather_group(ThreadId id, ThreadId group) {
  const std::vector<Thread>& threads = kernel_.state().threads;
  for (ThreadId member = 0; member < threads.size(); ++member) {
    if (threads[member].phase != Phase::unused && threads[member].group == group && member != id)
      histories_.pass(member, id);
  }
}

/// Carries out an operation of the C++ library or of the modelled one. It acquires and releases as
/// it says, but always meets the newest store.
void WeakMemory::access_newest(ThreadId id, const Call& call) {
  weak::Strength strength = strength_of(call.value);
  strength.is_seq_cst = false;
  const bool writes = !call.has(abi::flag::read_only);
  const bool reads = !call.has(abi::flag::write_only);
  const bool is_strong = call.has(abi::flag::weak_order) && call.has(abi::flag::atomic) &&
                         kernel_.rules<Accesses>().is_taken_as_strong(id);
  if (is_strong) strength = {true, true};
  if (reads) histories_.read(id, call.target, histories_.newest(call.target), strength);
  if (decides_races(id)) before_release_ = epochs_.begin(id);
  if (!writes) return;
  histories_.write(id, call.target, histories_.newest(call.target), strength, reads);
  drop_old(call.target, true);
  if (call.op == Op::access && kernel_.objects().has_overlaps())
    drop_overlapping(
        {static_cast<Address>(call.object), static_cast<Address>(call.object + call.other)},
        no_object, true);
}

void WeakMemory::meet_atomic(ThreadId id, const Call& call) {
  const AtomicSites::Site& site = kernel_.atomic_sites().site_of(id);
  if (site.is_users) {
    if (site.is_full_barrier) fence(id, full_fence);
    begin_operation(id, call);
    if (pending_) pending_->ends_with_fence = site.is_full_barrier;
    return;
  }
  if (site.carries_users_data && !kernel_.state().slices.threads.has_only(id))
    kernel_.observations().assumptions.note(Assumption::library_atomics_in_order);
  access_newest(id, call);
}

void WeakMemory::begin_operation(ThreadId id, const Call& call) {
  const weak::Cell* cell = histories_.cells.find(call.target);
  if (kernel_.objects().has_overlaps() ||
      (cell != nullptr && cell->size != 0 && cell->size != size_of(call))) {
    const auto begin = static_cast<Address>(call.object);
    const std::size_t kept = histories_.stores_kept();
    drop_overlapping({begin, begin + size_of(call)},
                     cell != nullptr && cell->size == size_of(call) ? call.target : no_object,
                     true);
    if (histories_.stores_kept() != kept)
      kernel_.observations().assumptions.note(Assumption::overlapping_atomics);
  }
  Operation operation{&call};
  operation.newest_value = value_at(call.object, size_of(call));
  // The atomic cannot be read, so the thread's own access will report the fault.
  if (operation.newest_value == 0) return;
  // An update reads the store just before its own, so an atomic that is only ever updated needs no
  // history. The first load or store gives it one.
  const bool is_update = !call.has(abi::flag::read_only | abi::flag::write_only);
  if (!is_update && !kernel_.state().slices.threads.has_only(id))
    kernel_.objects().observe(history_of(call));
  choose_store(id, operation);
  if (operation.age > 0) kernel_.tell(&Observer::on_older_store, id, call);
  pending_ = operation;
  if (operation.age > 0) {
    const weak::Cell& own = histories_.cells[call.target];
    put_value(call, own.stores[own.newest() - operation.age].value);
  }
}

void WeakMemory::choose_store(ThreadId id, Operation& operation) {
  const Call& call = *operation.call;
  const Rank newest = histories_.newest(call.target);
  if (newest == 0) return;
  const Rank lowest = histories_.lowest(id, call.target, strength_of(call.value).is_seq_cst);
  const bool compares = call.has(abi::flag::may_commit);
  const Rank lowest_to_succeed =
      histories_.lowest(id, call.target, !call.has(abi::flag::succeeds_weakly));
  const Id expected = compares ? value_at(call.text, size_of(call)) : 0;
  const bool may_fail =
      call.has(abi::flag::may_fail) && kernel_.state().slices.choices.spurious_left != 0;
  boost::container::small_vector<std::pair<Rank, bool>, 8> options{{0, false}};
  for (Rank rank = newest; rank-- > (compares ? std::min(lowest, lowest_to_succeed) : lowest);) {
    const bool would_succeed =
        compares && histories_.cells[call.target].stores[rank].value == expected;
    const bool writes = would_succeed || !call.has(abi::flag::read_only);
    const bool fits = !writes || (histories_.has_room_after(call.target, rank) &&
                                  (!compares || rank >= lowest_to_succeed));
    if (rank < lowest ? would_succeed && fits : fits || (would_succeed && may_fail))
      options.emplace_back(newest - rank, !fits);
  }
  std::tie(operation.age, operation.must_fail) = options[kernel_.choose(options.size())];
}

void WeakMemory::end_operation(ThreadId id) {
  const Operation operation = *std::exchange(pending_, std::nullopt);
  const Call& call = *operation.call;
  const ObjectId atomic = call.target;
  const Word flags = operation.success.value_or(call.value);
  const Rank rank = histories_.newest(atomic) - operation.age;
  const bool reads = !call.has(abi::flag::write_only);
  const bool writes = operation.success || !call.has(abi::flag::read_only);
  const Id value = writes ? value_at(call.object, size_of(call)) : 0;
  kernel_.tell(&Observer::on_atomic, id, call,
               AtomicEffect{operation.age, reads, writes, flags,
                            rank > histories_.views_of(id).now.seen.at(atomic)});
  if (operation.age > 0) put_value(call, operation.newest_value);
  note_gaps(id, call, flags, reads, writes);
  if (reads) histories_.read(id, atomic, rank, strength_of(flags));
  add_to_epoch(id, std::nullopt, operation.accesses);
  if (!writes) return;

  histories_.write(id, atomic, rank, strength_of(flags), reads);
  weak::Cell& cell = histories_.cells[atomic];
  const Id value_before = operation.age > 0 ? cell.stores[rank].value : operation.newest_value;
  cell.size = size_of(call);
  if (operation.age > 0) cell.stores[rank + 1].value = value;
  cell.stores[rank].value = value_before;
  // Whether to keep the history is asked as a pause, because a trace saves its pauses. A replay
  // then decides as the search did, without having learned the same.
  if (operation.age == 0 &&
      !kernel_.chooser().pause(kernel_.objects().needs_pause(history_of(call))))
    return histories_.drop_old(atomic);
  if (value != value_before || !reads) return;
  // So is whether to merge the two, which a search decides from views that a replay does not have.
  bool merges = histories_.is_like_the_one_before(atomic, rank + 1);
  if (kernel_.settings().edition.has(Check::saved_merges)) merges = kernel_.chooser().pause(merges);
  if (!merges) return;
  histories_.merge_down(atomic, rank + 1);
  kernel_.tell(&Observer::on_stores_merged, atomic, operation.age + 1);
}

void WeakMemory::note_gaps(ThreadId id, const Call& call, Word flags, bool reads, bool writes) {
  if (kernel_.state().slices.threads.has_only(id)) return;
  const weak::Strength strength = strength_of(flags);
  if (reads && !strength.acquires) load_buffering_.on_relaxed_read(id, call.target);
  if (writes && load_buffering_.on_write(id, call.target, strength.releases))
    kernel_.observations().assumptions.note(Assumption::load_buffering);
  const weak::Knowledge* carried = histories_.views_of(id).sequences.find(call.target);
  if (writes && !reads && !strength.releases && carried != nullptr &&
      carried->seen.entries.size() > (carried->seen.at(call.target) > 0 ? 1U : 0U))
    kernel_.observations().assumptions.note(Assumption::release_sequences);
}

bool WeakMemory::catch_up(ThreadId id, ObjectId atomic) {
  const Rank newest = histories_.newest(atomic);
  if (histories_.views_of(id).now.seen.at(atomic) == newest) return false;
  histories_.views_of(id).now.seen.raise(atomic, newest);
  return true;
}

bool WeakMemory::loses_stores(ObjectId atomic) {
  const bool loses = kernel_.objects().needs_pause(losses_of(atomic));
  has_lost_stores_ |= loses;
  return loses;
}

void WeakMemory::drop_old(ObjectId atomic, bool are_readable) {
  if (const Rank newest = histories_.newest(atomic);
      are_readable && least_rank(atomic, newest) < newest)
    kernel_.objects().observe(losses_of(atomic));
  histories_.drop_old(atomic);
}

void WeakMemory::drop_all_old() {
  for (const auto& entry : histories_.cells.entries) drop_old(entry.object, true);
}

void WeakMemory::drop_overlapping(Range bytes, ObjectId except, bool are_readable) {
  for (const auto& [atomic, cell] : histories_.cells.entries) {
    const Address begin = kernel_.objects().address(atomic);
    if (cell.size != 0 && atomic != except && begin < bytes.end && bytes.begin < begin + cell.size)
      drop_old(atomic, are_readable);
  }
}

/// A lower bound on the ranks that the thread can still read. A blocked thread will first acquire
/// what its lock, or the threads that it joins, have released.
Rank WeakMemory::least_future_rank(ThreadId id, ObjectId atomic) {
  const std::vector<Thread>& threads = kernel_.state().threads;
  Rank rank = histories_.lowest(id, atomic, false);
  if (threads[id].phase == Phase::starting) return rank;
  const Call& call = kernel_.call_of(id);
  const bool is_queued =
      threads[id].phase == Phase::contending || threads[id].phase == Phase::waiting;
  const bool may_give_up =
      call.op == Op::lock && call.has(abi::flag::timed | abi::flag::interruptible);
  if (const weak::Cell* lock =
          is_queued && !may_give_up ? histories_.cells.find(call.lock) : nullptr)
    rank = std::max(rank, lock->stores.back().released.seen.at(atomic));
  for (ThreadId other = 0;
       threads[id].phase == Phase::poised && call.op == Op::join && other < threads.size();
       ++other) {
    if (threads[other].phase != Phase::unused && threads[other].group == call.object)
      rank = std::max(rank, histories_.lowest(other, atomic, false));
  }
  return rank;
}

/// The least of those bounds, over all live threads.
Rank WeakMemory::least_rank(ObjectId object, Rank newest) {
  const std::vector<Thread>& threads = kernel_.state().threads;
  for (ThreadId id = 0; id < threads.size() && newest > 0; ++id) {
    if (threads[id].is_live() && (liveness_ == nullptr || liveness_->may_read(id, object)))
      newest = std::min(newest, least_future_rank(id, object));
  }
  return newest;
}

void WeakMemory::drop_unreadable() {
  const std::vector<Thread>& threads = kernel_.state().threads;
  for (ThreadId id = 0; id < histories_.threads.size(); ++id) {
    if (id >= threads.size() || threads[id].phase == Phase::unused) histories_.threads[id] = {};
    if (id < threads.size() && threads[id].phase == Phase::finished) histories_.retire(id);
  }
  for (const auto& [atomic, cell] : histories_.cells.entries) {
    Rank needed = least_rank(atomic, cell.newest());
    if (const Rank most = kernel_.settings().older_stores; cell.newest() - needed > most) {
      needed = cell.newest() - most;
      kernel_.objects().observe(losses_of(atomic));
      kernel_.observations().assumptions.note(Assumption::older_stores, counted(most, "store"));
    }
    histories_.drop_below(atomic, needed);
  }
}

Id WeakMemory::value_at(Address address, std::size_t size) {
  boost::container::small_vector<std::byte, 16> bytes(size);
  const std::span<std::byte> all{bytes.data(), size};
  return kernel_.process().read(kernel_.state().memory, address, all) ? values_.intern(all) : 0;
}

void WeakMemory::put_value(const Call& call, Id value) {
  kernel_.process().write(kernel_.edit_state().memory, call.object, values_[value]);
}

ObjectId WeakMemory::history_of(const Call& call) {
  return kernel_.objects().id_of(call.object, Objects::Aspect::history);
}

ObjectId WeakMemory::losses_of(ObjectId atomic) {
  Objects& objects = kernel_.objects();
  return objects.id_of(static_cast<Word>(objects.address(atomic)), Objects::Aspect::lost_stores);
}

ObjectId WeakMemory::readers_of(const Call& call) {
  return kernel_.objects().id_of(call.object, Objects::Aspect::readers);
}

}  // namespace rouse::core
