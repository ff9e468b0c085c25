#pragma once

// A forked process sees other contents at the same addresses. So outside a run of a fiber, an
// address in a process's private memory carries the number of that process in its upper bits, and
// then names one byte in the whole system. The first process has number 0, and so do the modelled
// system's data and shared mappings, which all processes see alike.

#include "core/base/request.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core {

using ProcessId = std::uint16_t;
inline constexpr std::size_t max_processes = 1024;
inline constexpr unsigned process_shift = 48;

/// The process of the fiber that is running, and its thread. In a forked process that thread need
/// not be the one that `running_slot` belongs to.
inline ProcessId running_process = 0;
inline ThreadId running_thread = 0;

constexpr Address in_process(Address address, ProcessId process) {
  return address | Address{process} << process_shift;
}
constexpr Range in_process(Range range, ProcessId process) {
  return {in_process(range.begin, process), in_process(range.end, process)};
}
constexpr Range address_space(ProcessId process) {
  return {in_process(Address{0}, process), Address{process + 1U} << process_shift};
}
constexpr ProcessId process_at(Address address) {
  return address >> process_shift < max_processes ? address >> process_shift : 0;
}
/// The address as its process sees it.
constexpr Address local_address(Address address) {
  return address - in_process(Address{0}, process_at(address));
}

/// Where a thread runs. One in a forked process has its stack among that process's memory, and so
/// has no region of its own in a snapshot. The region's id then holds this.
struct Placement {
  ProcessId process;
  /// A forked thread goes on in its parent's slot.
  layout::Slot slot;
  bool has_started;

  static constexpr bool is_in(Id region) { return region >> 31U != 0; }
  static constexpr Placement of(Id region, layout::Slot own) {
    if (!is_in(region)) return {0, own, region != 0};
    return {static_cast<ProcessId>(region >> 16U & 0x3fffU), region & 0xffffU,
            (region >> 30U & 1U) != 0};
  }
  [[nodiscard]] constexpr Id as_region() const {
    return (has_started ? 3U : 2U) << 30U | Id{process} << 16U | slot;
  }
  [[nodiscard]] constexpr Range stack() const { return in_process(layout::stack(slot), process); }
};

}  // namespace rouse::core
