#pragma once

#include <bit>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "core/guest/process.hpp"
#include "core/kernel/state.hpp"

namespace rouse::core {

/// A request with its addresses looked up.
struct Call : Request {
  ObjectId target = no_object;
  /// The lock that it takes, releases or waits with.
  ObjectId lock = no_object;
  /// The index in AllRules of the set of rules that serves it.
  std::uint8_t owner = 0;

  /// An atomic load, as against a compare-exchange that has only read so far.
  [[nodiscard]] bool is_load() const {
    return op == Op::access && has(abi::flag::read_only) && !has(abi::flag::may_commit);
  }

  [[nodiscard]] bool is_systems() const {
    return (op == Op::access || op == Op::await || op == Op::interrupt) && has(abi::flag::system);
  }

  /// Whether the request is made only while a run is narrated. It must not change where any step
  /// ends, or the narrated run would differ from the one that the search found.
  [[nodiscard]] bool is_for_the_story() const {
    return op == Op::drawn || op == Op::stored || op == Op::exiting || op == Op::refused ||
           op == Op::system_note || (op == Op::caveat && has(abi::flag::continued));
  }

  [[nodiscard]] bool is_fork() const {
    return op == Op::spawn && std::bit_cast<abi::Spawn>(value).group == abi::Spawn::by_fork;
  }

  [[nodiscard]] bool names_threads() const {
    return op == Op::spawn || op == Op::join || op == Op::detach || op == Op::stop ||
           op == Op::await_asleep || op == Op::interrupt || op == Op::exists;
  }

  /// Whether a woken thread may make it while it tests what it waits for.
  [[nodiscard]] bool only_looks() const {
    return op == Op::now || op == Op::arm || op == Op::disarm || op == Op::holds ||
           op == Op::waiters || op == Op::note || op == Op::print || op == Op::lies_in ||
           op == Op::indexes_tail || (op == Op::access && has(abi::flag::read_only));
  }
};

/// Numbers the program's locks, conditions and atomics, and holds what all runs have shown of them.
///
/// A release is a left mover in Lipton's sense: it needs no scheduling point of its own as long as
/// no thread can tell that it has not happened yet. A try-lock, for one, can tell. When such an
/// operation first turns up, its object is marked as observed, and a search that has relied on the
/// opposite must start again.
class Objects {
 public:
  /// `identify` fills in the rest of a Call, once for each request.
  Objects(const Process& process, std::function<void(Call&)> identify)
      : process_(process), identify_(std::move(identify)), objects_(holders + 1) {}

  const Call& call(Id request) {
    if (request >= calls_.size()) decode_through(request);
    return *calls_[request];
  }

  ObjectId id_of(Word address);
  /// What an id may stand for, apart from the lock, condition or atomic at its address.
  enum class Aspect : std::uint8_t { plain_word = 1, page, history, readers, lost_stores };
  ObjectId id_of(Word address, Aspect aspect) {
    return id_of(address | static_cast<Word>(aspect) << 59U);
  }
  [[nodiscard]] Address address(ObjectId id) const { return objects_[id].address; }

  /// These first ids name no address. This one stands for the clock, which `now` observes and a
  /// timeout changes.
  static constexpr ObjectId clock = no_object;

  /// Stands for what new threads do before their first scheduling point.
  static constexpr ObjectId prologues = 1;

  /// Stands for every condition's waiters, whom an interrupt can remove at any moment.
  static constexpr ObjectId wait_sets = 2;

  /// Stands for all that several threads can hold at once, as semaphores and read locks are. Only a
  /// property, or a thread that starves, can tell that their holders overlap.
  static constexpr ObjectId permits = 3;

  /// Stands for the time that threads lose waiting for locks, and for the time that they spend
  /// spinning. Only a program that reads the system's clocks can tell either.
  static constexpr ObjectId delays = 4;

  /// Stands for the lives of threads' handles. Until a thread is detached, or joined by another
  /// than the main thread, only that thread ends them.
  static constexpr ObjectId handles = 5;

  /// Stands for who holds any lock. A fork copies that, and a process that ends leaves it behind.
  static constexpr ObjectId holders = 6;

  /// Whether an operation on the object must start a step of its own. Asking records that the
  /// search relies on the answer.
  bool needs_pause(ObjectId id) {
    Object& object = objects_[id];
    object.relied_on = true;
    return object.observed_since <= advice_horizon_;
  }

  void observe(ObjectId id) {
    Object& object = objects_[id];
    if (object.observed_since != never) return;
    object.observed_since = ++lessons_;
    if (object.relied_on) ++generation_;
  }
  /// How many objects have become observed.
  [[nodiscard]] std::uint32_t lessons() const { return lessons_; }
  /// Makes `needs_pause` answer as it did after so many lessons, or with none as it does by now. A
  /// run is then a function of its choices alone, whatever it teaches.
  void advise_as_after(std::optional<std::uint32_t> lessons) {
    advice_horizon_ = lessons.value_or(never - 1);
  }

  /// Notes a use of a condition under these locks. This is a lockset test: the condition becomes
  /// observed once no single lock has guarded every use.
  void use_condition(ObjectId id, std::span<const ObjectId> locks);
  /// Notes a wait, and returns whether waits on the condition have ever used different locks.
  bool has_several_locks(ObjectId condition, ObjectId lock) {
    Object& object = objects_[condition];
    const ObjectId last = std::exchange(object.last_lock, lock);
    if (last != no_object && last != lock && !std::exchange(object.has_several_locks, true))
      invalidate();
    return object.has_several_locks;
  }

  /// Notes that the program reads the time. Until then the clock stays at 0, so that a program
  /// which only sleeps repeats its states.
  void read_clock();
  /// Keeps the time whether or not it has been read, for a run that cannot start again.
  void keep_time(bool on) { keeps_time_ = on; }
  [[nodiscard]] bool keeps_time() const { return keeps_time_ || clock_is_read_; }
  [[nodiscard]] bool keeps_delays() { return needs_pause(delays) || keeps_time_; }
  void skip_time() { time_was_skipped_ = true; }
  [[nodiscard]] bool has_skipped_time() const { return time_was_skipped_ && !keeps_time(); }

  /// Whether atomics at different addresses share bytes. Operations on different object ids may
  /// then conflict.
  [[nodiscard]] bool has_overlaps() const { return has_overlaps_; }
  void note_extent(Range atomic);
  /// Calls `visit` with each atomic that starts within these bytes.
  template <class Visit>
  void for_each_atomic(Range bytes, const Visit& visit) {
    for (auto at = atomic_ends_.lower_bound(bytes.begin);
         at != atomic_ends_.end() && at->first < bytes.end; ++at)
      visit(id_of(static_cast<Word>(at->first)));
  }

  /// Grows whenever the states explored so far can no longer be trusted. A search watches it to
  /// know when to start again.
  [[nodiscard]] unsigned generation() const { return generation_; }
  void invalidate() { ++generation_; }

 private:
  static constexpr std::uint32_t never = ~std::uint32_t{0};

  struct Object {
    Address address = 0;
    std::uint32_t observed_since = never;
    bool relied_on = false;
    bool has_several_locks = false;
    ObjectId last_lock = no_object;
    std::optional<std::vector<ObjectId>> guards{};
  };

  void decode_through(Id request);

  const Process& process_;
  std::function<void(Call&)> identify_;
  std::vector<std::unique_ptr<Call>> calls_;
  std::vector<Object> objects_;
  std::unordered_map<Address, ObjectId> ids_;
  std::map<Address, Address> atomic_ends_;
  bool has_overlaps_ = false;
  bool clock_is_read_ = false;
  bool keeps_time_ = false;
  bool time_was_skipped_ = false;
  unsigned generation_ = 0;
  std::uint32_t lessons_ = 0;
  std::uint32_t advice_horizon_ = never - 1;
};

}  // namespace rouse::core
