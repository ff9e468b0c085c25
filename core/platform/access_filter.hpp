#pragma once

// A cache that lets most memory accesses pass without a call of the engine. It has an entry for
// each line of 64 bytes that the fiber has touched since its last request. Copied code looks its
// address up there, tests that none of its bytes is forbidden, and sets their bits in a mask. Any
// other access goes to AccessLog, which checks it and enters its line. At the next request the
// masks become the run's list of accesses, so nothing is lost by a hit.

#include <array>
#include <optional>

#include "core/base/access.hpp"
#include "core/platform/layout.hpp"
#include "core/platform/thread_storage.hpp"

namespace rouse::core::access_filter {

/// The masks of an entry. The compiler announces a read before the instruction makes it, so a read
/// by instrumented code counts as `unannounced_read` only where nothing else covers its bytes.
enum Use : std::uint8_t { read, write, word_read, machine_read, machine_write, unannounced_read };

inline constexpr std::array kinds_by_use{AccessKind::read,          AccessKind::write,
                                         AccessKind::word_read,     AccessKind::machine_read,
                                         AccessKind::machine_write, AccessKind::word_read};

/// The mask for such an access, if the filter takes it.
constexpr std::optional<Use> use_of(AccessKind kind, Maker maker) {
  if (kind == AccessKind::word_read && maker == Maker::program) return unannounced_read;
  for (std::size_t use = 0; use < unannounced_read; ++use) {
    if (kinds_by_use[use] == kind) return static_cast<Use>(use);
  }
  return std::nullopt;
}

struct alignas(line_size) Entry {
  /// The line's address divided by its size, or 0.
  Address number;
  /// The bytes of which the engine must see every access.
  ByteMask forbidden;
  std::array<ByteMask, unannounced_read + 1> used;
};

inline constexpr std::size_t table_bytes = 16 * layout::mebibyte;
using Table = std::array<Entry, table_bytes / sizeof(Entry)>;

/// Neighbouring lines have neighbouring entries. Stacks and size classes all begin at round
/// addresses, so each mebibyte is moved by an amount of its own.
inline constexpr unsigned window_shift = 20;
inline constexpr std::uint32_t window_factor = 162'013 * sizeof(Entry);

inline Entry& entry_in(Table& table, Address address) {
  return table[((address >> window_shift) * window_factor + address) % table_bytes / sizeof(Entry)];
}

/// The masks of `exempt` are thrown away, and nothing is ever entered in `empty`.
inline Table watched, exempt, empty;
/// The table that copied code uses.
inline Table* active = &empty;
/// Whether the engine wants to see every access for now: in a long loop, or in a simd loop.
inline bool is_closed = false;
inline bool is_bypassed = false;

/// Call this when either of those changes, or the running thread's count of exemptions or excuses.
inline void select_table() {
  const bool is_excused = *pointer_to<std::uint8_t>(layout::excuses(running_slot)) > 0;
  const bool is_exempt = *pointer_to<int>(layout::thread_data(running_slot)) > 0;
  active = is_exempt ? &exempt : is_closed || is_bypassed || is_excused ? &empty : &watched;
}

/// The entry of this address in the active table, or null.
inline Entry* find(Address address) {
  Entry& entry = entry_in(*active, address);
  return entry.number == address / line_size ? &entry : nullptr;
}

/// The bytes of the line at `line` that lie in the range.
constexpr ByteMask bytes_within(Range range, Address line) {
  const Address begin = std::max(range.begin, line);
  const Address end = std::min(range.end, line + line_size);
  return begin < end ? ~ByteMask{0} >> (line_size - (end - begin)) << (begin - line) : 0;
}

}  // namespace rouse::core::access_filter
