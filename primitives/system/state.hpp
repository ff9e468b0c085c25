#pragma once

// A model of Linux. It is not one of the kernel's sets of rules: it runs on the
// fibers, like the checked code, and keeps its state in owned memory. So that state is saved,
// compared and restored with the program's. Equal situations must be equal bytes, so every table
// hands out its lowest free slot, and clears what it takes back.
//
// Each system call is one step, which is announced on the word `System::ready`. Stubborn sets take
// two calls to conflict only if they touch the same words here, so a call should look only at the
// files that it is about. That step orders no memory. A call that really synchronises, as a pipe's
// write and read do, says so with `release` and `acquire`.
//
// A call fails only where its arguments and the state call for that, or as a fault; see faults.hpp.

#include <array>
#include <atomic>
#include <csignal>
#include <cstddef>
#include <cstdint>

#include "primitives/posix/faults.hpp"

namespace rouse::posix::os {

using core::ProcessId;
using core::ThreadId;
using std::size_t;

/// As Linux returns it: an error is its number, negated.
using Result = long;
/// Indices of an open file and of an inode. 0 stands for none.
using FileId = std::uint16_t;
using InodeId = std::uint16_t;
/// Signal n is bit n - 1.
using SignalSet = std::uint64_t;

inline constexpr FileId most_files = 2048;
inline constexpr size_t file_slot_size = 512;
inline constexpr size_t page_size = core::layout::page_size;

[[noreturn]] inline void refuse(std::string_view what) {
  fail(Verdict::error, "{thread} {text}, which rouse does not model", nullptr, what);
}
[[noreturn]] inline void pass_limit(std::string_view limit) {
  fail(Verdict::error, "{thread} passes rouse's limit of {text}", nullptr, limit);
}

/// Sets the object to zeros, its padding included.
template <class T>
void clear(T& object) {
  core::processor::fill_bytes(&object, 0, sizeof object);  // NOLINT(bugprone-sizeof-expression)
}

/// A list that starts as zeros. Its items must have no padding.
template <class Item, size_t capacity>
struct Table {
  size_t size;
  std::array<Item, capacity> items;

  Item* begin() { return items.data(); }
  Item* end() { return begin() + size; }
  Item& add(const Item& item, std::string_view limit) {
    if (size == capacity) pass_limit(limit);
    return items[size++] = item;
  }
  void erase(Item* item) {
    core::processor::move_bytes(item, item + 1,
                                core::address_of(end()) - core::address_of(item + 1));
    clear(items[--size]);
  }
  template <class Test>
  Item* find(const Test& test) {
    for (Item& item : *this) {
      if (test(item)) return &item;
    }
    return nullptr;
  }
  template <class Test>
  void erase_if(const Test& test) {
    while (Item* item = find(test)) erase(item);
  }
};

struct Watch {
  FileId file;
  std::uint16_t events;
};

/// What other threads must know of a thread. The fields for signals and cancellation are kept up to
/// date only in a program that can send those.
struct Task {
  bool is_live;
  bool is_cancelled;
  bool refuses_cancellation;
  /// Whether the kernel's flag for an interrupt may be set for this thread.
  bool is_poked;
  bool waits_at_cancellation_point;
  /// Whether it waits for a lock on a file. It is cleared when any such lock is released, so that
  /// the thread looks again.
  bool awaits_lock;
  std::uint8_t running_handlers;
  bool is_waiting;
  /// Whether it waits for its process to be continued, and so takes no other signal.
  bool is_stopped;
  ProcessId process;
  /// Another's socket that it waits for.
  FileId visited;
  /// One more than the next higher id of a waiting thread, or 0.
  alignas(Address) std::uint32_t next_waiter;
  /// Whether the system has picked a port for this thread, or for an earlier one with its id.
  alignas(Address) bool has_picked_port;
  /// Whether it is in a call that it has made by number.
  alignas(Address) bool calls_by_number;
  /// h_errno.
  int host_error;
  /// The state of the unsafe function that it is in, and of the one that its handler has
  /// interrupted.
  const void* unsafe_call;
  const void* interrupted_call;
  SignalSet blocked;
  SignalSet blocked_outside_handlers;
  /// Its wait ends with one of these signals, an event on one of these files, or, for the thread of
  /// the timers, a change of this deadline.
  SignalSet awaited;
  Word deadline;
  /// If it is not 0, the wait also ends when a watched file has enough for this amount.
  std::uint64_t amount;
  /// It also ends when this holds. It may look only at what all processes share.
  bool (*condition)(const Task& task);
  Word argument;
  /// The files that its call holds, for whoever ends its process meanwhile.
  Table<FileId, 4> held;
  Table<Watch, 244> watches;
};

struct Descriptor {
  FileId file;
  bool closes_on_exec;
};

struct DescriptorTable {
  /// How many RLIMIT_NOFILE has taken away.
  size_t lost;
  std::array<Descriptor, most_descriptors> entries;
};

inline constexpr size_t most_file_makers = 24;

struct System {
  /// These lie where core::layout says.
  Address hides_descriptors;
  Address bookkeeping_begins;
  Address bookkeeping_ends;
  /// Bit t % 32 is set if a waiting thread t could go on.
  std::uint32_t ready;
  /// One more than the lowest id of a waiting thread, or 0. With a list, a call touches the tasks
  /// of no other threads.
  std::uint32_t first_waiter;
  bool has_started;
  bool has_timer_thread;
  /// One more than the highest in use.
  FileId file_limit;
  /// It has a word of its own, since each new thread changes it and few calls read it.
  alignas(Address) size_t task_limit;
  std::uint32_t timer_count;
  std::uint32_t pending_signal_count;
  size_t epoll_count;
  Word steps_of_clock;
  /// By thread, while descriptors are hidden.
  std::array<size_t, most_file_makers> files_made;
  /// The first process's.
  DescriptorTable descriptors;
  std::array<Task, core::max_threads> tasks;
};

/// Each part of the system has a place of its own, far larger than it needs.
enum class Part {
  system,
  files,
  signals,
  timers,
  tree,
  locks,
  mappings,
  origins,
  names,
  receivers,
  processes,
  descriptors,
  actions,
  arguments,
  keys,
  semaphores,
  parcels,
  unsynced_names,
  output,
  server,
  buffers
};

constexpr Address place_of(Part part) {
  return core::layout::system_data.begin + static_cast<size_t>(part) * core::layout::gibibyte;
}
template <class T>
T& part(Part which) {
  return *core::pointer_to<T>(place_of(which));
}
/// For a part in which each process has a place.
template <class T>
T& part_of(ProcessId process, Part which) {
  constexpr size_t room = core::layout::gibibyte / core::max_processes;
  static_assert(sizeof(T) <= room);
  return *core::pointer_to<T>(place_of(which) + process * room);
}
inline System& state() { return part<System>(Part::system); }
inline DescriptorTable& descriptor_table(ProcessId process = core::running_process) {
  return process == 0 ? state().descriptors : part_of<DescriptorTable>(process, Part::descriptors);
}
inline auto& descriptors() { return descriptor_table().entries; }
static_assert(place_of(Part::system) + offsetof(System, bookkeeping_ends) ==
              core::layout::bookkeeping_ends);

/// While it exists, the model may change only what follows from the rest of its state.
struct Bookkeeping {
  Bookkeeping() { mark(state().bookkeeping_begins); }
  Bookkeeping(const Bookkeeping&) = delete;
  Bookkeeping& operator=(const Bookkeeping&) = delete;
  ~Bookkeeping() { mark(state().bookkeeping_ends); }

  static void mark(const volatile Address& word) {
    std::atomic_signal_fence(std::memory_order_seq_cst);
    [[maybe_unused]] const Address unused = word;
    std::atomic_signal_fence(std::memory_order_seq_cst);
  }
};

/// The id is asked of the kernel, so that symmetry reduction learns that this thread can be told
/// from others.
inline ThreadId own_id() { return static_cast<ThreadId>(ask(Op::self)); }
inline Task& own_task() { return state().tasks[own_id()]; }
/// The same with no request, for fields that are 0 unless the thread has asked for its id anyway.
inline Task& running_task() { return state().tasks[core::running_thread]; }

template <class Visit>
void for_each_waiter(const Visit& visit) {
  for (auto next = state().first_waiter; next != 0; next = state().tasks[next - 1].next_waiter)
    visit(static_cast<ThreadId>(next - 1));
}

inline void release(const void* channel) {
  ask(Op::release, channel, 0, abi::flag::continued | abi::flag::system);
}
inline void acquire(const void* channel) { ask(Op::settled, channel); }

/// A value of the program's, read as the program would.
template <class T>
T get(const T* place) {
  note_read(place, sizeof *place);  // NOLINT(bugprone-sizeof-expression)
  return *place;
}

}  // namespace rouse::posix::os
