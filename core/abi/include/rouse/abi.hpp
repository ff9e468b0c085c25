#pragma once

// The one door between checked code and the kernel. Scenarios use <rouse/rouse.hpp> instead.

#include <array>
#include <cstddef>
#include <cstdint>
#include <rouse/verdict.hpp>
#include <string_view>
#include <type_traits>

namespace rouse::abi {

using Word = std::int64_t;

/// What checked code can ask of the kernel. Each request has the arguments (object, other, value,
/// text); a comment names those in use, and the answer after the arrow.
enum class Op : Word {
  // Threads. A group is known by the id of its first member.
  spawn,   ///< argument, function, Spawn, name -> thread id
  finish,  ///< result, -, flags
  end,     ///< exit status, whether it skips exit handlers; `continued` if other processes go on
  join,    ///< group -> the result of its first member
  detach,  ///< thread
  stop,    ///< thread: removes a daemon once it holds no lock
  await_asleep,  ///< group
  interrupt,     ///< thread
  interrupted,   ///< -> whether the caller's flag was set; clears it
  self,          ///< -> thread id
  yield,
  choose,      ///< count -> a value below it
  may_fail,    ///< object -> whether a weak operation fails spuriously
  forever,     ///< starts a round of a loop without end
  leave_loop,  ///< an exception left that loop

  // Locks and conditions.
  lock,       ///< lock, -, flags -> Outcome
  try_lock,   ///< lock, -, flags -> Outcome
  unlock,     ///< lock
  holds,      ///< lock -> how many levels of it the caller holds
  wait,       ///< condition, lock or null, flags -> Outcome
  signal,     ///< condition -> whether somebody woke
  broadcast,  ///< condition -> whether somebody woke
  waiters,    ///< condition -> how many sleep on it

  // Memory of the caller's own, which it reads or changes once the request returns. The text is
  // the operation's name in a trace.
  await,    ///< 32-bit word, guard(), flags, name -> Outcome
  access,   ///< object, size to show or 0, flags, name: always a scheduling point
  release,  ///< object, size to show or 0, flags, name: one only if the object is also accessed

  commit,   ///< object, -, flags: the compare-exchange that was just begun succeeds
  settled,  ///< object: the caller has seen its final value, and what was released with that
  fence,    ///< -, -, flags

  // Virtual time, in nanoseconds. A thread has one alarm, which ends its `timed` requests.
  arm,     ///< time, -, flags
  disarm,  ///< -, -, flags -> with `peek`, the time that was left
  sleep,   ///< -, -, flags -> Outcome
  now,     ///< -, -, flags -> time

  // Properties. A Probe is called with the object.
  enter_eventually,  ///< -, -, -, text
  leave_eventually,
  declare,  ///< object, Probe or null, Kind, name
  retire,   ///< object, whether it is initialised anew, Kind -> Retired

  // The world outside.
  param,    ///< default, minimum, maximum, name -> value
  option,   ///< default, array of names, their count, name -> index
  outcome,  ///< -, -, -, text
  note,     ///< object, event name as a C string, -, text
  print,    ///< -, -, -, text
  caveat,   ///< 1 + an assumption of the engine's, or 0; -, flags, what an `ok` will not cover
  fail,     ///< object, sentence as a C string, Verdict, text

  trapped,  ///< made by the engine, when checked code cannot go on

  // Modules that are already built hold these numbers, so a new request goes here.
  via_shared_mutex,  ///< -> whether the call comes from a shared mutex of the C++ library
  lies_in,       ///< code, -, -, part of a function's name -> whether the code is that function's
  idle,          ///< a round of an endless loop that does nothing
  nap,           ///< duration, the caller's code -> Nap
  draw,          ///< the caller's code or 0, whether unseeded -> 31 bits, or -1 for the generator's
  drawn,         ///< the random number that the caller has got
  stored,        ///< the operation of the last `access` is over, and its word has its new value
  exiting,       ///< the caller is about to run the program's exit handlers
  dated,         ///< does nothing
  refused,       ///< EDEADLK for a join of oneself, or 0; -, -, why a deadline is invalid
  seeding,       ///< does nothing
  is_alone,      ///< -> whether no other thread is present
  look_outside,  ///< whether its contents are wanted, -, -, path -> a RealFile
  system_note,   ///< -, -, -, the bytes of a SystemNote
  open_library,  ///< -, -, -, name -> its LoadedFile, or 0
  find_symbol,   ///< LoadedFile or a handle of dlsym's own, -, -, name -> address
  need_import,   ///< -, -, -, the name of a function whose binding was put off
  started,       ///< the constructors have run
  allocated,     ///< a block that was just allocated or freed; only a narrator hears of it
  used_hidden,   ///< its origin; made by the engine, when the code needs a value that is hidden
  indexes_tail,  ///< code, length -> whether the array that it indexes may run on in its block
  exists,        ///< thread -> whether it is live, or has finished and may still be joined
  halt,          ///< removes the other threads of the caller's process
  exec,          ///< argument, function: the process gets fresh memory, and the caller starts anew
  open_program,  ///< -, -, -, path of a real file -> what a process that executes it runs
  fault,         ///< -> whether one strikes. With `continued`: count -> which way it goes
};
inline constexpr Word op_count = static_cast<Word>(Op::fault) + 1;

/// How a request that can block ended.
enum class Outcome : Word { done, timed_out, interrupted, busy };

/// The answer to a `retire`. A lock that is in use stays as it is, though the caller's own hold on
/// it may be gone.
enum class Retired : Word { done, busy, busy_and_released };

/// The answer to a `join` that was interrupted.
inline constexpr Word interrupted_join = INT64_MIN + 1;

/// What has become of a relative sleep. The C++ library has no more use for the duration.
enum class Nap : Word { to_be_timed, over, over_in_library };

/// The caveat that a `draw` implies.
inline constexpr std::string_view sampled_draws =
    "random numbers: some values were tried, and not all";

namespace flag {
inline constexpr Word timed = 1;
inline constexpr Word interruptible = 2;
inline constexpr Word reentrant = 4;
/// `await` goes on when its guard is false.
inline constexpr Word negated = 8;
/// `arm` is given a time and not a duration.
inline constexpr Word absolute = 16;
/// A trace shows the word as true or false.
inline constexpr Word boolean = 32;
/// What an `access` does to its object, if not both read and write it.
inline constexpr Word read_only = 64;
inline constexpr Word write_only = 128;
/// Its memory order, if that is weaker than seq_cst.
inline constexpr Word weak_order = 256;
inline constexpr Word no_acquire = 512;
inline constexpr Word no_release = 1024;
/// It tries to take a lock that the caller implements itself.
inline constexpr Word attempt = 2048;

/// It is a compare-exchange, which writes if a `commit` follows. Its text is the value expected.
inline constexpr Word may_commit = 4096;
/// It looks at a semaphore without waiting for it.
inline constexpr Word peek = 8192;
/// An `await`, `settled` or `release` is a reader's, and so orders nothing among readers.
inline constexpr Word shared = 1U << 14U;
/// `finish` returns if the thread is the last, so that it can end the program.
inline constexpr Word last_goes_on = 1U << 15U;
/// The request follows the one before it with no gap.
inline constexpr Word continued = 1U << 16U;
/// `now` reads one of the system's clocks, which may run ahead; or only the time spent spinning.
inline constexpr Word system_clock = 1U << 17U;
inline constexpr Word busy_time = 1U << 18U;
/// An `access` is no scheduling point for a thread that is alone.
inline constexpr Word unless_alone = 1U << 19U;
/// A `caveat` may also explain a bug, as is now assumed of every one that has its own text.
inline constexpr Word warning = 1U << 20U;
/// The object of a `wait` or a signal is one past the word, to keep it apart from a shared futex.
inline constexpr Word private_futex = 1U << 21U;
/// An `access` stands for an allocation. It is no scheduling point under a property, whose
/// meaning that would change, or in code that is not instrumented.
inline constexpr Word allocation = 1U << 22U;

/// An `access` or `commit` is an operation of the language on an atomic. If the answer to the
/// `access` is not 0, the caller asks `stored` as soon as the operation is over.
inline constexpr Word atomic = 1U << 23U;
/// A compare-exchange is not seq_cst if it succeeds; it may fail spuriously.
inline constexpr Word succeeds_weakly = 1U << 24U;
inline constexpr Word may_fail = 1U << 25U;
/// An `access` or a signal follows a seq_cst fence, as in Linux's futexes.
inline constexpr Word fenced = 1U << 26U;
/// An `access` or `await` stands for a system call, whose model keeps books that are not watched.
/// An `interrupt` is the system's, which tells its own story and orders memory itself.
inline constexpr Word system = 1U << 27U;
/// A thread that stays in this `await` for ever is not starving.
inline constexpr Word at_ease = 1U << 28U;
/// What an `await` waits for can come from outside the program: a client, or with `at_ease` a
/// signal. The bit has another meaning only for a `wait` or a signal.
inline constexpr Word from_outside = private_futex;
/// An interrupt ends an `await` only if that is blocked, and a `wait` without taking the lock
/// again.
inline constexpr Word as_by_signal = 1U << 29U;
/// An `access` is one instruction that reads and writes with no lock, and so can lose an update.
inline constexpr Word unlocked = 1U << 30U;
/// A `fence` acts in every thread, and an `unlock` frees the lock whichever holds it.
inline constexpr Word everywhere = Word{1} << 31U;
/// Added to the verdict of a `fail` that glibc lets pass. It returns if the bug is a known one.
inline constexpr Word tolerable = Word{1} << 8U;
/// The size of an atomic that is not shown stands in the bits from here.
inline constexpr unsigned size_shift = 32;

/// The flags for one of the __ATOMIC_* orders.
constexpr Word of_order(int order) {
  const bool acquires = order != __ATOMIC_RELAXED && order != __ATOMIC_RELEASE;
  const bool releases = order >= __ATOMIC_RELEASE;
  return (order == __ATOMIC_SEQ_CST ? 0 : weak_order) | (acquires ? 0 : no_acquire) |
         (releases ? 0 : no_release);
}

/// Those for the `access` of a compare-exchange.
constexpr Word of_comparison(int success, int failure, bool is_weak) {
  return of_order(failure) | read_only | may_commit | (is_weak ? may_fail : 0) |
         (success == __ATOMIC_SEQ_CST ? 0 : succeeds_weakly);
}
}  // namespace flag

/// The guard `(word & mask) == expected`.
constexpr Word guard(std::uint32_t mask, std::uint32_t expected) {
  return static_cast<Word>((std::uint64_t{mask} << 32U) | expected);
}

enum class Kind : Word { mutex, condition, object, watch, invariant, sometimes };

/// A predicate answers with its result. A watch answers with an `outcome` request.
using Probe = Word (*)(const void* object);
using ThreadFunction = Word (*)(void* argument, Word index);

/// The `value` of a `spawn` request.
struct Spawn {
  /// In place of a group. The thread belongs to no process; or it is a copy of the caller, which
  /// is answered 0, in a copy of its process that has the number `index`.
  static constexpr std::int16_t for_system = -2;
  static constexpr std::int16_t by_fork = -3;

  std::int16_t group = -1;  ///< the group to join, or -1 to found one
  std::int16_t number = 0;  ///< shown after the name, unless 0
  std::int16_t index = 0;   ///< passed to the function
  std::int16_t daemon = 0;
};

/// A verdict that a scenario should get with these options of `rouse check`.
struct Expectation {
  const char* verdict = nullptr;
  const char* options = "";
};

/// What ROUSE_SCENARIO records. It is constant data, so that it can be read with no code run.
struct Scenario {
  void (*body)() = nullptr;
  const char* file = "";
  int line = 0;
  const char* name = "";
  const char* summary = "";
  const char* topic = "";
  const char* lesson = "";
  const char* fix = "";         ///< the scenario that mends this one's bug
  const char* defaults = "";    ///< options of `rouse check`; the command line wins
  Expectation expect[16] = {};  // NOLINT(modernize-avoid-c-arrays): spares users a pair of braces
};

template <class T>
[[gnu::always_inline]] inline Word word(T value) {
  if constexpr (std::is_pointer_v<T>) {
    return reinterpret_cast<Word>(value);
  } else {
    return static_cast<Word>(value);
  }
}

extern "C" Word rouse_call(Op op, Word object, Word other, Word value, const char* text,
                           std::size_t length);

/// While the changes add up to more than 0, the thread's accesses are not checked for races.
extern "C" void rouse_exempt(int change) noexcept;

template <class Object = Word, class Other = Word, class Value = Word>
[[gnu::always_inline]] inline Word call(Op op, Object object = 0, Other other = 0, Value value = 0,
                                        std::string_view text = {}) {
  return rouse_call(op, word(object), word(other), word(value), text.data(), text.size());
}

/// Ends the run. The sentence may mention {thread}, {object} and {text}.
[[noreturn, gnu::always_inline]] inline void fail(Verdict verdict, const char* sentence,
                                                  const volatile void* object = nullptr,
                                                  std::string_view text = {}) {
  call(Op::fail, object, sentence, verdict, text);
  __builtin_trap();
}

}  // namespace rouse::abi
