#pragma once

// Connects the C11 model of histories.hpp to the running program, under `--memory-model c11`. The
// store that a load reads, and the place that a store takes, are choices within the step, and the
// first choice is always the newest store.
//
// The program's memory holds only the newest value. To let a thread read an older one, that value
// is put in memory until the thread reports, with `Op::stored`, that its operation is over.
//
// It explores less than RC11 allows in four ways. The C++ library's own atomics always meet the
// newest store. Only `--older-stores` old stores are kept for each atomic. Atomics that overlap
// keep none. And whenever virtual time passes, all stores become visible to every thread.

#include <optional>

#include "core/kernel/observer.hpp"
#include "core/kernel/weak/epochs.hpp"
#include "core/kernel/weak/load_buffering.hpp"

namespace rouse::core {

/// Follows what the kernel does, keeps the Histories in the state, and picks the store that each of
/// the user's atomic operations meets.
class WeakMemory final : public Observer {
 public:
  explicit WeakMemory(Kernel& kernel);

  void begin_move();
  void end_move();

  /// These describe the operation under way: how many stores are newer than the one that it reads
  /// or follows, whether its thread must report its end, and whether it must fail spuriously.
  [[nodiscard]] weak::Rank age() const { return pending_ ? pending_->age : 0; }
  [[nodiscard]] bool awaits_report() const { return pending_.has_value(); }
  [[nodiscard]] bool must_fail() const { return pending_ && pending_->must_fail; }

  /// Lets the thread see the newest store, and returns whether it had not. An atomic wait must not
  /// sleep on a value that has been replaced, since the notification for that may already be over.
  bool catch_up(ThreadId id, ObjectId atomic);

  /// Whether the atomic has ever lost a store that some thread could still have read. A search that
  /// has relied on the answer starts again if it changes.
  bool loses_stores(ObjectId atomic);
  /// Whether that has been the answer for any.
  [[nodiscard]] bool has_lost_stores() const { return has_lost_stores_; }

  /// Says what threads may still need of the histories; see DeadViews.
  class Liveness {
   public:
    virtual bool may_read(ThreadId id, ObjectId object) = 0;
    /// It is called at the end of each move.
    virtual void clear(weak::Histories& histories) = 0;

   protected:
    ~Liveness() = default;
  };
  /// With null, everything is kept.
  void use_liveness(Liveness* liveness) { liveness_ = liveness; }
  /// Whether the latest request has counted as a fence.
  [[nodiscard]] bool has_made_a_fence() const { return has_made_a_fence_; }

  /// What the histories have cost. Each move loads and saves them whole, so that grows with their
  /// size.
  [[nodiscard]] Effort effort() const;

 private:
  struct Operation {
    const Call* call;
    weak::Rank age = 0;
    bool must_fail = false;
    /// The flags of a compare-exchange that has succeeded.
    std::optional<Word> success{};
    Id newest_value = 0;
    bool ends_with_fence = false;
    /// The set of its own accesses, which come after what it acquires and before what it releases.
    Id accesses = 0;
  };

  void on_request(ThreadId id, const Call& call) override;
  void on_answer(ThreadId id, const Call& call, Word answer) override;
  void on_resumed(ThreadId id, Id accesses) override;
  void on_spawn(ThreadId parent, ThreadId child, const Call& call) override;
  void on_handover(ThreadId from, ThreadId to, ObjectId lock) override;
  void on_time_passed(Word nanoseconds) override;

  void meet_atomic(ThreadId id, const Call& call);
  void begin_operation(ThreadId id, const Call& call);
  void choose_store(ThreadId id, Operation& operation);
  void end_operation(ThreadId id);
  void access_newest(ThreadId id, const Call& call);
  void gather_group(ThreadId id, ThreadId group);
  void fence(ThreadId id, weak::Strength strength);
  void fence_everywhere(ThreadId id);

  [[nodiscard]] bool decides_races(ThreadId id) const;
  void add_accesses(ThreadId id, Id list);
  void add_to_epoch(ThreadId id, std::optional<weak::Epochs::Place> epoch, Id accesses);

  /// `are_readable` is false if only a thread that races could still read those stores.
  void drop_old(ObjectId atomic, bool are_readable);
  void drop_all_old();
  void drop_overlapping(Range bytes, ObjectId except, bool are_readable);
  [[nodiscard]] weak::Rank least_rank(ObjectId object, weak::Rank newest);
  void drop_unreadable();
  [[nodiscard]] weak::Rank least_future_rank(ThreadId id, ObjectId atomic);
  void note_gaps(ThreadId id, const Call& call, Word flags, bool reads, bool writes);

  /// The id of the bytes at that address, or 0 if they cannot be read.
  Id value_at(Address address, std::size_t size);
  void put_value(const Call& call, Id value);
  /// Two more object ids for the call's address. The first is observed once the atomic is loaded or
  /// stored, as against only updated. The second holds what the readers of an rwlock release.
  ObjectId history_of(const Call& call);
  ObjectId readers_of(const Call& call);
  /// A third is observed once the atomic loses a store.
  ObjectId losses_of(ObjectId atomic);

  weak::Histories histories_;
  Liveness* liveness_ = nullptr;
  bool has_made_a_fence_ = false;
  bool has_lost_stores_ = false;
  Races& races_;
  weak::Epochs epochs_{histories_, races_};
  /// The epoch before this turn's latest operation of a library, which released before the
  /// operation's own access was listed.
  std::optional<weak::Epochs::Place> before_release_;
  std::optional<Operation> pending_;
  ListInterner<std::uint8_t> saved_;
  ListInterner<std::byte> values_;
  std::vector<std::uint8_t> numbers_;
  /// The id under which `histories_` is saved, or no_id while a move is changing it.
  Id loaded_ = 0;
  std::uint64_t numbers_saved_ = 0;
  std::uint64_t numbers_ranked_ = 0;
  weak::LoadBuffering load_buffering_;
};

}  // namespace rouse::core
