#pragma once

// Where owned memory lies. Addresses are fixed, so that pointers compare and hash alike in every
// run, and each thread has a slot of its own, so that they do not depend on the schedule.
//
//   a slot:  | runtime data (first slot only) ... guard ... stack, TLS, TCB | heap classes ... |
//                                                                           ^ top
//
// The address space has no room for thousands of heaps. So the slots of all but the first 256
// threads end at their top, and those threads share the heaps of the first.

#include "core/base/types.hpp"

namespace rouse::core::layout {

inline constexpr std::size_t page_size = 4096;
inline constexpr std::size_t mebibyte = std::size_t{1} << 20U;
inline constexpr std::size_t gibibyte = std::size_t{1} << 30U;

/// Slot 0 runs probes; thread t has slot t + 1.
using Slot = std::uint32_t;
inline constexpr Slot probe_slot = 0;
inline constexpr Slot slot_count = max_threads + 1;
inline constexpr Slot heap_count = 256 + 1;
inline constexpr std::size_t slot_size = 32 * gibibyte;
inline constexpr std::size_t size_below_top = gibibyte;
inline constexpr std::size_t usual_stack_size = 8 * mebibyte;
inline constexpr std::size_t largest_stack = 256 * mebibyte;
inline constexpr std::size_t heap_class_size = gibibyte;

inline constexpr Range slots_with_heaps{0x2000'0000'0000, 0x2000'0000'0000 + heap_count* slot_size};
inline constexpr Range arena{slots_with_heaps.begin,
                             slots_with_heaps.end + (slot_count - heap_count) * size_below_top};
static_assert(arena.begin >> 44U == arena.end >> 44U, "scans for pointers test these bits alone");
/// The modelled C library's own variables.
inline constexpr Range runtime_data{arena.begin, arena.begin + mebibyte};
/// Its FILEs for the standard streams, and its list of the others.
inline constexpr Address standard_streams = runtime_data.end - 16 * page_size;
/// Its last bytes. Accesses to each stand for the uses and the closing of one descriptor.
inline constexpr Range descriptor_marks{runtime_data.end - page_size, runtime_data.end};
/// Never accessible. An import that rouse refuses is bound to an address in here.
inline constexpr Range refusals{runtime_data.end, runtime_data.end + mebibyte};

/// The modelled system's state. The second half holds the contents of files, which the program can
/// map.
inline constexpr Range system_data{0x1000'0000'0000, 0x1100'0000'0000};
inline constexpr Range file_contents{system_data.begin + system_data.size() / 2, system_data.end};
inline constexpr std::size_t largest_file = 256 * mebibyte;
/// In the first half lies a byte for each page of the address space; see page_rights.hpp. Each
/// process has a table of its own, and all share a second one for the pages of files.
inline constexpr Range page_rights{system_data.begin + 256 * gibibyte,
                                   system_data.begin + 288 * gibibyte};
inline constexpr Address file_rights = page_rights.end;
/// What files held when they were last synced.
inline constexpr Range synced_contents{system_data.begin + 320 * gibibyte,
                                       system_data.begin + 448 * gibibyte};
/// The first words of that state. One is not 0 if a search hides descriptors. The model reads the
/// other two before and after it updates what merely follows from the rest, such as who could go
/// on. Calls that meet only there still commute.
inline constexpr Address hides_descriptors = system_data.begin;
inline constexpr Address bookkeeping_begins = hides_descriptors + sizeof(Address);
inline constexpr Address bookkeeping_ends = bookkeeping_begins + sizeof(Address);

/// The program and each of its libraries end at an address of their own, below all of the above.
constexpr Address end_of_file(std::size_t place) {
  return 0x0f00'0000'0000 - place * 16 * gibibyte;
}

constexpr Slot slot_of_thread(ThreadId thread) { return thread + 1U; }
constexpr Slot slot_at(Address address) {
  return static_cast<Slot>(address < slots_with_heaps.end
                               ? (address - arena.begin) / slot_size
                               : heap_count + (address - slots_with_heaps.end) / size_below_top);
}
constexpr Address top(Slot slot) {
  return size_below_top + (slot < heap_count
                               ? arena.begin + slot * slot_size
                               : slots_with_heaps.end + (slot - heap_count) * size_below_top);
}
constexpr Range stack(Slot slot) { return {top(slot) - largest_stack, top(slot)}; }
constexpr Range stack_guard(Slot slot) { return {top(slot) - gibibyte / 2, stack(slot).begin}; }
/// The heap from which the fiber in this slot allocates.
constexpr Range heap(Slot slot) {
  const Slot owner = slot < heap_count ? slot : 1 + (slot - 1) % (heap_count - 1);
  return {top(owner), arena.begin + (owner + 1) * slot_size};
}

/// Above the thread pointer lie the C library's control block, then the modelled library's data for
/// the thread, and last the floor of its home stack, the `errno` and the stack pointer of the
/// suspended fiber. The data begins with the count of scopes that exempt the thread's accesses from
/// checks, the count of those that excuse its races, and then the size of stack that it was given,
/// or 0.
inline constexpr std::size_t control_block_size = 2304;
inline constexpr std::size_t thread_data_size = 744;
constexpr Address saved_context(Slot slot) { return top(slot) - sizeof(Address); }
constexpr Address saved_errno(Slot slot) { return saved_context(slot) - sizeof(Address); }
/// The count of rounds that SpinCutter keeps for the thread.
constexpr Address spin_rounds(Slot slot) { return saved_errno(slot) + sizeof(int); }
/// See stack_switches.hpp.
constexpr Address home_floor(Slot slot) { return saved_errno(slot) - sizeof(Address); }
constexpr Address thread_data(Slot slot) { return home_floor(slot) - thread_data_size; }
constexpr Address excuses(Slot slot) { return thread_data(slot) + sizeof(int); }
constexpr Address stack_size_asked(Slot slot) { return thread_data(slot) + sizeof(Address); }
constexpr Address thread_pointer(Slot slot) { return thread_data(slot) - control_block_size; }
/// Two unused words at the end of the control block, in which AccessLog::split_update keeps an
/// address and a value.
constexpr Address half_update(Slot slot) { return thread_data(slot) - 2 * sizeof(Address); }

constexpr Address page_start(Address address) { return address & ~(page_size - 1); }
constexpr Address page_end(Address address) { return page_start(address + page_size - 1); }

constexpr bool in_heap(Address address) {
  return slots_with_heaps.contains(address) && address % slot_size >= size_below_top;
}
constexpr bool in_stack(Address address) {
  return arena.contains(address) && address % size_below_top >= size_below_top - largest_stack &&
         !in_heap(address);
}

}  // namespace rouse::core::layout
