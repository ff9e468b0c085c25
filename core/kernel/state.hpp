#pragma once

#include <algorithm>
#include <vector>

#include "core/memory/snapshot.hpp"

namespace rouse::core {

enum class Phase : std::uint8_t {
  unused,
  starting,    ///< spawned, and not run yet
  poised,      ///< before its request, which may be blocked
  ready,       ///< its request is done, and `answer` is what it will be told
  waiting,     ///< asleep on the condition `queue`
  contending,  ///< competes for the lock `queue`
  urgent,      ///< gave that lock to a thread that it signalled (hoare)
  promised,    ///< gets that lock when the signaller leaves (signal-and-exit)
  finished,    ///< and not joined yet
};

/// How a thread goes away.
enum class Fate : std::uint8_t { joined, joined_with_group, detached, stopped };

/// Whether a thread has gone round a loop of the source that it never leaves, or leaves only at a
/// signal from outside.
enum class Endless : std::uint8_t { no, until_signal, for_good };

inline constexpr Word no_alarm = -1;

/// A field that means nothing in the present phase is 0, so that equal situations are equal bytes.
struct Thread {
  /// The time until its deadline. An absolute time would give a loop that sleeps infinitely many
  /// states.
  Word alarm = no_alarm;
  Word answer = 0;
  Id request = 0;
  ObjectId queue = no_object;
  /// Its accesses to suspect bytes since its step began; see Races.
  Id exposed = 0;
  /// The operations that were joined to its last step with no scheduling point; see QuietSteps.
  Id quiet = 0;
  ProcessId process = 0;
  /// Whether it works for the modelled system, and so outlives any process.
  std::uint16_t is_systems = 0;
  /// Its place in `queue`, if the order of that queue matters.
  std::uint16_t rank = 0;
  ThreadId group = 0;
  /// Extra levels of a reentrant lock, to restore when it has the lock again.
  std::uint16_t levels = 0;
  std::uint16_t eventually_depth = 0;
  Phase phase = Phase::unused;
  std::uint8_t loops_forever : 2 = 0;
  /// An Endless, which rouse::forever does not set. GCC 12 cannot initialise a bit-field of an
  /// enum.
  std::uint8_t endless_kind : 2 = 0;
  /// Whether other threads may have delayed it since it last read a clock.
  std::uint8_t has_waited : 4 = 0;
  std::uint8_t interrupted = 0;
  Fate fate = Fate::joined;

  [[nodiscard]] Endless endless() const { return static_cast<Endless>(endless_kind); }
  [[nodiscard]] bool is_live() const { return phase != Phase::unused && phase != Phase::finished; }
  bool operator==(const Thread&) const = default;
};

struct Hold {
  ObjectId lock;
  /// no_thread once the owner is gone.
  ThreadId owner;
  std::uint16_t levels;

  bool operator==(const Hold&) const = default;
};

/// A waiter whom a broadcast that is under way has yet to signal.
struct PendingSignal {
  ThreadId by;
  ThreadId waiter;

  bool operator==(const PendingSignal&) const = default;
  bool operator<(const PendingSignal& other) const {
    return by != other.by ? by < other.by : waiter < other.waiter;
  }
};

/// The parts of the state that have a fixed size. Each is changed by one set of rules alone. They
/// are compared as bytes, so they must have no padding. A set whose part can grow interns it, and
/// keeps the id here.
struct Slices {
  struct Threads {
    /// The threads that have been spawned and not joined. It is `everybody` once a thread is
    /// detached or has an id above 63.
    ThreadMask present = presence_bit(0);
    // The rest is for Races, and is reset whenever the main thread is alone again.
    /// How often each id has been reused while threads were unstructured, up to 3. Each id has two
    /// bits, and those from `last_counted` on share theirs.
    std::uint32_t lives = 0;
    std::uint16_t used_ids = 0;
    /// Whether any thread has been detached, or any but the main one has spawned or joined.
    std::uint16_t is_unstructured = 0;

    static constexpr unsigned last_counted = 15;
    static constexpr Id countless = 3;
    /// Whether every other thread is known to have been joined.
    [[nodiscard]] bool has_only(ThreadId id) const {
      return present != everybody && present == presence_bit(id);
    }
    [[nodiscard]] Id life_of(ThreadId id) const {
      return lives >> 2 * std::min<unsigned>(id, last_counted) & countless;
    }

    bool operator==(const Threads&) const = default;
  } threads;
  struct Clock {
    /// Stays 0 unless the program reads it.
    Word now = 0;
    /// The part of `now` that passed while threads were spinning. It stays 0 unless the program
    /// asks for processor time.
    Word busy = 0;
    std::int32_t early_timeouts_left = 0;
    /// Whether one of the system's clocks has been read.
    std::int8_t has_been_read = 0;
    /// How many ticks have passed, as long as each is longer than the last.
    std::int8_t ticks = 0;
    /// Whether a sleep has ended with no time passing.
    std::int16_t has_untimed_sleep = 0;

    bool operator==(const Clock&) const = default;
  } clock;
  struct Choices {
    std::int32_t spurious_left = 0;
    /// Whether a thread has entered an endless loop. Random numbers then no longer come from a
    /// generator, whose state would never repeat.
    std::int16_t draws_never_end = 0;
    std::int16_t faults_left = 0;

    bool operator==(const Choices&) const = default;
  } choices;
  struct Properties {
    /// The list of Invariant and Sometimes in scope.
    Id in_scope = 0;

    bool operator==(const Properties&) const = default;
  } properties;
  /// The list of all threads' quiet operations. It repeats what their own parts say, so that a step
  /// need not read the parts of other threads.
  Id quiet = 0;
  /// Under c11, the older stores and who has seen which. See WeakMemory.
  Id histories = 0;
  /// See StopFlags.
  Id awaits_outside_signal = 0;
  /// See DelayedLoads.
  struct Turn {
    /// The only thread that may move, if any.
    Id holder_plus_one = 0;
    /// A bit for each thread whose last step was only a load.
    Id have_loaded = 0;

    bool operator==(const Turn&) const = default;
  } turn;
  /// See SymmetryBreaking.
  struct TwinOrder {
    /// Only threads with lower ids can be twins.
    static constexpr ThreadId id_limit = 32;

    Id have_started = 0;
    /// A bit for each twin that has yet to take a step. Only the first of them may.
    Id unmoved = 0;

    [[nodiscard]] bool holds_back(ThreadId id) const {
      return id < id_limit && ((unmoved & (unmoved - 1)) >> id & 1U) != 0;
    }
    bool operator==(const TwinOrder&) const = default;
  } twins;

  bool operator==(const Slices&) const = default;
};

/// One state of the checked program. The lists are sorted.
struct State {
  Slices slices;
  std::vector<Thread> threads;
  /// These belong to Locks and Conditions. They are not among the slices because they name threads,
  /// and StateCodec stores a hold with its owner.
  std::vector<Hold> holds;
  std::vector<PendingSignal> pending_signals;
  Snapshot memory;

  bool operator==(const State&) const = default;
};

}  // namespace rouse::core
