#pragma once

// The modelled C library. All of it runs on fibers, as part of the checked program, so it may keep
// state only in owned memory and must never call the engine's allocator.

#include <dlfcn.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/uio.h>
#include <threads.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "core/guest/circumstances.hpp"
#include "core/memory/address_spaces.hpp"
#include "core/platform/access_filter.hpp"
#include "core/platform/access_hooks.hpp"
#include "core/platform/c_library.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/fiber.hpp"
#include "core/platform/layout.hpp"
#include "core/platform/poison.hpp"
#include "core/platform/processor.hpp"
#include "core/platform/thread_storage.hpp"
#include "core/result/assumptions.hpp"

namespace rouse::posix {

using abi::Op;
using abi::Word;
using core::Address;
using core::billion;
using core::Check;

/// Makes a request of the kernel. The models cannot use rouse_call, which exists only as an import
/// of checked code.
template <class Object = Word, class Other = Word, class Value = Word>
[[gnu::always_inline]] inline Word ask(Op op, Object object = 0, Other other = 0, Value value = 0,
                                       std::string_view text = {}) {
  return rouse_fiber_call(op, abi::word(object), abi::word(other), abi::word(value), text.data(),
                          text.size());
}

/// Notes in the ledger that the program has reached a gap of the model. With abi::flag::continued
/// the request is no place for a step to end, so saved traces that lack it still fit.
inline void assume(core::Assumption assumption, Word flags = 0) {
  ask(Op::caveat, static_cast<Word>(assumption) + 1, 0, flags);
}

/// How many processors the program is told that there are.
int count_processors();

[[noreturn]] inline void fail(Verdict verdict, const char* sentence,
                              const volatile void* object = nullptr, std::string_view text = {}) {
  ask(Op::fail, object, sentence, verdict, text);
  __builtin_trap();
}

/// A misuse that glibc lets pass. It returns if it is a bug that has been found before.
inline void misuse(const char* sentence, const volatile void* object = nullptr,
                   std::string_view text = {}) {
  ask(Op::fail, object, sentence, abi::word(Verdict::misuse) | abi::flag::tolerable, text);
}

inline bool checks(Check check) { return core::circumstances.edition.has(check); }

/// Whether the call that will return to this address comes from a function with such a name.
inline bool is_called_by(const void* return_address, std::string_view function) {
  return ask(Op::lies_in, core::address_of(return_address) - 1, 0, 0, function) != 0;
}

inline void note_read(const volatile void* address, std::size_t size) {
  rouse_fiber_access(address, size, core::AccessKind::read);
}
inline void note_write(const volatile void* address, std::size_t size) {
  rouse_fiber_access(address, size, core::AccessKind::write);
}
/// Fails the run unless the bytes lie within the variable in which they begin.
inline void expect_extent(const volatile void* address, std::size_t size) {
  if (!core::layout::in_heap(core::address_of(address)))
    rouse_fiber_access(address, size, core::AccessKind::extent);
}
/// Fails the run if the number has never been written. `use` is as in "prints".
template <class Number>
void expect_written(Number number, std::string_view use) {
  constexpr std::size_t size = sizeof(Number);  // NOLINT(bugprone-sizeof-expression)
  Address bits = 0;
  __builtin_memcpy(&bits, &number, std::min(size, sizeof bits));
  if (!core::poison::is_in(bits, size) || !core::poison::is_reported) return;
  const core::Request failure = core::poison::failure(bits, use);
  ask(failure.op, failure.object, failure.other, failure.value, use);
}
/// The same if none of the bytes has. Some may be padding.
inline void expect_written(const void* bytes, std::size_t size, std::string_view use) {
  const Address begin = core::address_of(bytes);
  const std::size_t count = size / sizeof(std::uint32_t);
  if (count == 0 || begin % sizeof(std::uint32_t) != 0 || !core::layout::arena.contains(begin))
    return;
  const auto* words = static_cast<const std::uint32_t*>(bytes);
  const std::size_t unwritten = core::poison::leading_patterns(words, count);
  // That function leaves no trail, so its words are read again.
  for (std::size_t i = 0; i <= unwritten && i < count; ++i)
    static_cast<void>(static_cast<const volatile std::uint32_t*>(words)[i]);
  if (unwritten == count) expect_written(words[0], use);
}
/// Stores a result in the program's memory, and reports the write. The models' own instructions are
/// not watched, so a plain store could race unseen.
template <class T>
T put(T* place, T value) {
  note_write(place, sizeof value);  // NOLINT(bugprone-sizeof-expression)
  return *place = value;
}
/// Using a lock or the like counts as reading it, so it races with its creation and its end.
inline void note_use(const volatile void* object) { note_read(object, 1); }

/// Fails the run unless the object is alive. Its `word` is 0 while it lives, and 1 once it is
/// destroyed.
inline void expect_alive(const void* object, unsigned word) {
  if (word == 1) misuse("{thread} uses {object} after its destruction", object);
  if (word > 1 && checks(Check::silent_misuse))
    fail(Verdict::misuse, "{thread} uses {object}, which was never initialised", object);
}

/// What an init function leaves in its object, and a destroy function clears. In the heap it is the
/// object's address, which tells a copy from the original. It is 0 where old bytes outlive their
/// object, as on a stack.
inline Address mark_of_life(const void* object) {
  constexpr Address in_static_object = 0x6c69'7669'6e67;
  const Address address = core::address_of(object);
  if (core::layout::in_heap(address)) return address;
  return address < core::layout::system_data.begin ? in_static_object : 0;
}
inline void note_second_initialisation(const void* object) {
  // A forked child may set up afresh what it has inherited.
  if (checks(Check::repeated_entries) && core::running_process == 0)
    misuse("{thread} initialises {object} again, though it was never destroyed", object);
}
/// Call this before the object is initialised. `mark` is where it keeps its mark of life.
inline void expect_no_life(const void* object, const Address& mark) {
  if (const Address own = mark_of_life(object); own != 0 && mark == own)
    note_second_initialisation(object);
}

/// What takes the place of the mark of life in an object that processes may share.
inline constexpr Address mark_of_sharing = 0x7368'6172'6564;
inline Address mark_of_life(const void* object, int sharing) {
  return sharing == PTHREAD_PROCESS_SHARED &&
                 core::layout::file_contents.contains(core::address_of(object))
             ? mark_of_sharing
             : mark_of_life(object);
}
void expect_one_process(const void* object, Address& mark);
/// Call this at each use. An object in shared memory that is not meant for it keeps its first user.
inline void expect_sharable(const void* object, Address& mark) {
  if (core::layout::file_contents.contains(core::address_of(object))) [[unlikely]]
    expect_one_process(object, mark);
}

/// The flags of an `access` that is a scheduling point but no synchronisation. An attempt that then
/// succeeds acquires with `settled`.
inline constexpr Word orders_nothing = abi::flag::no_acquire | abi::flag::no_release;

inline constexpr int most_descriptors = 1024;
inline constexpr std::size_t physical_memory = 8 * core::layout::gibibyte;

/// The model of `getpid`, both as a library function and as a system call.
long get_process_id();
/// The same for `gettid`.
long get_thread_id();

/// The variadic form of a function that takes a format and a va_list after its `Before` arguments.
template <auto function, class... Before>
struct Variadic {
  static int call(Before... before, const char* format, ...) {  // NOLINT(cert-dcl50-cpp)
    va_list arguments;
    va_start(arguments, format);
    const int result = function(before..., format, arguments);
    va_end(arguments);
    return result;
  }
};

/// The thread that a pthread_t names. It fails the run unless that thread is live, or has finished
/// and may still be joined.
core::ThreadId thread_named_by(pthread_t handle);

/// An error number, as the functions that set errno return it.
inline int errno_status(int error) {
  if (error != 0) errno = error;
  return error != 0 ? -1 : 0;
}

/// An error number, as C11's thread functions return it.
inline int c11_status(int error) {
  if (error == EBUSY) return thrd_busy;
  if (error == ETIMEDOUT) return thrd_timedout;
  return error == 0 ? thrd_success : thrd_error;
}

/// A function of the checked code's own C++ runtime, as against the engine's copy.
template <class Function>
struct Real {
  const char* name;
  Function* function = nullptr;

  bool find(const char* library) {
    void* handle = dlopen(library, RTLD_NOW | RTLD_LOCAL | RTLD_NOLOAD);
    function = handle != nullptr ? reinterpret_cast<Function*>(dlsym(handle, name)) : nullptr;
    return function != nullptr;
  }
  template <class... Arguments>
  auto operator()(Arguments... arguments) const {
    return function(arguments...);
  }
};

/// A function to call when a thread or the program ends.
struct Cleanup {
  void (*function)(void*);
  void* argument;
  Cleanup* next;
};

/// What a new thread takes from its creator.
struct Inheritance {
  /// 0 for the usual size.
  std::size_t stack_size;
  std::uint64_t blocked_signals;
  int rounding;

  bool operator==(const Inheritance&) const = default;
};

/// A value counts only for the life of the key in which it was set.
struct KeyValue {
  void* value;
  unsigned life;
};

namespace omp {
struct ThreadState;
}

/// Starts as zeros.
struct ThreadData {
  // The engine reads `exempt`, `excuses` and the size of the stack at fixed offsets; see
  // layout.hpp.
  int exempt;
  std::uint8_t excuses;
  bool has_signalled_itself;
  std::uint8_t cancel_state;
  std::uint8_t cancel_type;
  Inheritance inherited;
  Cleanup* cleanups;
  KeyValue* key_values;
  struct CleanupHandler* cleanup_handlers;
  unsigned key_value_count;

  /// How many random numbers the thread has had from its own sequence; and how many it has had in a
  /// row that the kernel did not pick.
  unsigned draws;
  unsigned unpicked_draws;
  std::array<char, 32> error_text;
  /// For dlerror, the request that failed last, or 0.
  int loader_error;
  std::array<void*, 48> rwlocks;
  /// The first of the robust mutexes that it holds.
  void* robust_mutexes;
  /// The stack that its creator has supplied, if any.
  core::Range supplied_stack;
  /// The fiber that it has last told the thread sanitizer of, or null for its own.
  const void* annotated_fiber;
  omp::ThreadState* openmp;
  /// How many plain writes in a row have been points for a signal.
  unsigned interruptible_writes;
};

struct Key {
  void (*destructor)(void*);
  /// Odd while the key exists.
  unsigned life;
};

struct Generators {
  random_data random;
  alignas(int) std::array<char, 128> table;
  drand48_data rand48;
  drand48_data entropy;
  unsigned draws;
  bool is_random_seeded;
  bool is_rand48_seeded;
};

struct InputStream {
  std::size_t position;
  /// What ungetc has put back, in place of the bytes before `position`.
  std::array<unsigned char, 8> returned;
  unsigned returned_count;
};

/// getopt's variables, and its calls since it last began.
struct OptionScan {
  char* argument;
  int index;
  int reports_errors;
  int letter;
  char** original_words;
  int* indices;
  int calls;
  int index_left;
};

/// A variable that the program has set, as "NAME=VALUE", or removed, as "NAME".
struct EnvironmentChange {
  const char* text;
  EnvironmentChange* earlier;
};

/// What a thread has been given, and any thread can read back.
struct ThreadLabel {
  std::array<char, 16> name;
  int policy;
  int priority;
  int niceness;
};

struct ForkHandlers {
  void (*prepare)();
  void (*in_parent)();
  void (*in_child)();
  ForkHandlers* earlier;
};

/// Starts as zeros.
struct ProcessData {
  const struct Launch* launch;
  Cleanup* cleanups;
  Generators generators;
  InputStream input;
  OptionScan options;
  /// program_invocation_name and program_invocation_short_name.
  const char* name;
  const char* short_name;
  /// It keeps the arguments of main from counting as leaks.
  void** argument_blocks;
  EnvironmentChange* environment;
  /// `environ`, which those changes lie over.
  char** variables;
  /// The arguments of main, if they come from an exec.
  char** arguments;
  ForkHandlers* fork_handlers;
  /// Among several processes, whether this one has started a thread.
  bool has_threads;
  /// Buffers that every thread shares, as in the C library.
  char* token_rest;
  std::tm calendar;
  std::array<char, 128> calendar_text;
  std::array<Address, 8> host_entry;
  std::array<Address, 5> service_entry;
  /// tzname, timezone and daylight.
  std::array<const char*, 2> zone_names;
  long zone_offset;
  int has_summer_time;
  /// The limits that setrlimit has set, and a bit for each.
  unsigned changed_limits;
  std::array<rlimit, RLIMIT_NLIMITS> limits;
  /// Only the addresses of these are used. They name the locks of the standard streams, and the
  /// reference counts of all exceptions.
  std::array<int, 3> console_locks;
  int exception_counts;
  /// Accesses to these stand for those to the buffers of the standard streams, on which the
  /// unlocked functions can race.
  std::array<char, 3> console_buffers;
  int loader_lock;
  /// Those of the critical section with no name, and of the updates that no instruction can make.
  std::array<int, 2> openmp_locks;
  unsigned membarrier_registrations;
  /// How many threads wait in libc++ for a notification of any atomic.
  unsigned pollers;
  /// For each loaded file, whether its constructors have begun.
  std::array<bool, 1024> started_files;
  // The large tables come last, so that what a small program uses shares few pages.
  /// The distinct Inheritances of the threads started so far. The first is the default.
  std::array<Inheritance, 256> inheritances;
  /// By thread, the processors that it may not run on.
  std::array<std::uint64_t, core::max_threads> barred_processors;
  std::array<Key, PTHREAD_KEYS_MAX> keys;
  /// The label of each thread.
  std::array<ThreadLabel, core::max_threads> labels;
};

inline ThreadData& thread_data(core::layout::Slot slot = core::running_slot) {
  static_assert(sizeof(ThreadData) <= core::layout::thread_data_size);
  return *core::pointer_to<ThreadData>(core::layout::thread_data(slot));
}

inline ProcessData& process_data() {
  static_assert(core::layout::runtime_data.begin + sizeof(ProcessData) <=
                core::layout::standard_streams);
  return *core::pointer_to<ProcessData>(core::layout::runtime_data.begin);
}

inline void change_exemption(int change) {
  thread_data().exempt += change;
  core::access_filter::select_table();
}

/// Hides the calling thread's accesses, where the C library would hold a lock of its own.
class Unwatched {
 public:
  Unwatched() { change_exemption(1); }
  Unwatched(const Unwatched&) = delete;
  Unwatched& operator=(const Unwatched&) = delete;
  ~Unwatched() { change_exemption(-1); }
};

/// What each modelled import is bound to.
class Bindings {
 public:
  template <class T>
  void add(std::string_view name, T* target) {
    targets_[std::string(name)] = core::address_of(target);
  }
  template <class T>
  void add(std::initializer_list<std::string_view> names, T* target) {
    for (const std::string_view name : names) add(name, target);
  }

  /// 0 if the name is not modelled.
  [[nodiscard]] Address find(std::string_view name) const {
    const auto found = targets_.find(name);
    return found == targets_.end() ? 0 : found->second;
  }

 private:
  std::map<std::string, Address, std::less<>> targets_;
};

/// `owns_all` says that every block that the program can know of comes from this heap.
void bind_heap(Bindings& bindings, bool owns_all);
void bind_output(Bindings& bindings);
void bind_input(Bindings& bindings);
void bind_stream_state(Bindings& bindings);
void bind_messages(Bindings& bindings);
void bind_options(Bindings& bindings);
void bind_variables(Bindings& bindings);
void bind_allocating_text(Bindings& bindings);
void bind_lifecycle(Bindings& bindings);
void bind_once(Bindings& bindings);
void bind_threads(Bindings& bindings);
void bind_keys(Bindings& bindings);
void bind_thread_settings(Bindings& bindings);
void bind_mutexes(Bindings& bindings);
void bind_rwlocks(Bindings& bindings);
void bind_counters(Bindings& bindings);
void bind_futexes(Bindings& bindings);
void bind_time(Bindings& bindings);
void bind_environment(Bindings& bindings);
void bind_dates(Bindings& bindings);
void bind_hidden_text(Bindings& bindings);
/// Wraps the functions that turn numbers into text, in the C++ library that this handle leads to.
void bind_number_writers(Bindings& bindings, void* handle);
void bind_random(Bindings& bindings);
/// `guards` are the sorted guard variables of local statics, and must outlive the check.
void bind_atomics(Bindings& bindings, std::span<const Address> guards);
void bind_plain_accesses(Bindings& bindings);
void bind_undefined_behaviour(Bindings& bindings);
/// Wraps sync_with_stdio, in the C++ library that this handle leads to.
void bind_stream_buffers(Bindings& bindings, void* handle);
void bind_containers(Bindings& bindings);
void bind_exception_counts(Bindings& bindings);
void bind_annotations(Bindings& bindings);
void bind_plugins(Bindings& bindings);
void bind_llvm_waits(Bindings& bindings);
void bind_machine(Bindings& bindings);
void bind_patterns(Bindings& bindings);
void bind_accounts(Bindings& bindings);
void bind_limits(Bindings& bindings);
void bind_scheduling(Bindings& bindings);
void bind_time_zones(Bindings& bindings);
void bind_character_sets(Bindings& bindings);
void bind_mount_tables(Bindings& bindings);
/// It comes after `bind_time`.
void bind_openmp(Bindings& bindings);
void bind_simd_marks(Bindings& bindings);

/// The fortified forms of whatever is bound so far.
void bind_fortified(Bindings& bindings);
/// `syscall`, with an error returned as Linux does.
Word call_as_instruction(Word number, Word first, Word second, Word third, Word fourth, Word fifth,
                         Word sixth);
/// `getenv`.
const char* environment_variable(const char* name);
/// `pthread_create`, with no attributes.
pthread_t start_thread(void* function, void* argument);
/// `getrlimit`.
int read_limit(int resource, rlimit* limit);
/// `setrlimit`.
int change_limit(int resource, const rlimit* limit);
/// What the program has made of an environment variable, as in EnvironmentChange, or null.
const char* changed_variable(const char* name);
/// `fgets`.
char* read_line(char* line, int size, FILE* stream);
/// `pthread_sigmask`. The sets are sigset_t, of which Linux uses the first word.
int change_mask(int how, const std::uint64_t* given, std::uint64_t* old);
int set_cancel_type(int type, int* old);
/// Whether a policy of scheduling has that priority.
bool has_priority(int policy, int priority);
void print(std::string_view text);
int print_formatted(FILE* stream, const char* format, va_list arguments);
inline constexpr auto* print_text = Variadic<print_formatted, FILE*>::call;
/// `isatty` for a program that has no descriptors but the console's, which are never terminals.
int is_console_a_terminal(int descriptor);
/// `writev` on the console, where `write` takes all the bytes that it is given.
template <auto write>
long write_each_part(int descriptor, const iovec* parts, int count) {
  note_read(parts, count * sizeof *parts);
  long total = 0;
  for (int i = 0; i < count; ++i)
    total += write(descriptor, static_cast<const char*>(parts[i].iov_base), parts[i].iov_len);
  return total;
}
std::size_t read_input(char* bytes, std::size_t count);
std::size_t fill_with_entropy(void* bytes, std::size_t size);
/// Releases a thread's robust mutexes as it ends, so that the next to lock each gets EOWNERDEAD.
void abandon_robust_mutexes(ThreadData& owner);
/// Calls `visit` with each variable that the program has, as "NAME=VALUE".
void for_each_variable(void (*visit)(const char* text, void* context), void* context);

/// Says that the program locks a stream itself, so that printing has to take that lock.
void lock_streams();
/// These bind the C++ runtime's own imports, where those need other treatment than the user's.
void bind_quiet_once(Bindings& bindings);
void bind_moving_threads(Bindings& bindings);

}  // namespace rouse::posix
