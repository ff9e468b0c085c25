#pragma once

#include <algorithm>

#include "core/base/types.hpp"

namespace rouse::core {

enum class AccessKind : std::uint32_t {
  read,
  write,
  atomic_read,
  atomic_write,
  /// A load of a word by machine code, which does not say whether it is meant to be atomic.
  word_read,
  /// A load or store of a word by code that was built with no instrumentation. If two threads meet
  /// in such accesses, the word is taken for an atomic; see SharedWords.
  machine_read,
  machine_write,
  /// A machine_read of a block that the same run then frees. The free replaces it in race
  /// detection, but it is kept because it may be the acquiring load that makes the free safe.
  last_read,
  free,
  /// The lifetime of locals ends, because their frame or scope is left. Like a free, it conflicts
  /// with every access.
  leave,
  /// A block begins its life. Only vector clocks hear of it, and take it for the block's first
  /// write.
  allocate,
  /// An allocation that the same run has freed. That free says nothing of earlier blocks at its
  /// address, which may have ended unwatched.
  transient,
  /// A destructor has returned. AccessLog makes a write of it, and poisons the bytes.
  destroy,
  /// No access. Outside the heap, it asks whether the bytes lie within one variable; in the heap,
  /// it says that they are about to become spare.
  extent,
};

/// Whose code made an access.
enum class Maker : std::uint8_t {
  /// The modelled library's own workings, whose instructions are not watched.
  engine,
  /// The engine's plain replacements for the C library's string functions.
  stand_in,
  /// The C library. The engine shares it, so its locks and system calls are real.
  host,
  /// The compiled part of the C++ library, whose atomics are all updates.
  library,
  /// A library, an archive or an executable that was built with no instrumentation.
  prebuilt,
  /// Instrumented code, which announces most of its accesses itself.
  program,
};

/// Bytes of memory that checked code touched.
struct Access {
  Address begin;
  std::uint32_t size;
  AccessKind kind;

  [[nodiscard]] Address end() const { return begin + size; }
  [[nodiscard]] bool is_plain() const { return !is_atomic() && kind < AccessKind::free; }
  [[nodiscard]] bool is_machines() const {
    return kind == AccessKind::machine_read || kind == AccessKind::machine_write ||
           kind == AccessKind::last_read;
  }
  [[nodiscard]] bool is_atomic() const {
    return kind == AccessKind::atomic_read || kind == AccessKind::atomic_write;
  }
  [[nodiscard]] bool ends_a_life() const {
    return kind == AccessKind::free || kind == AccessKind::leave;
  }
  [[nodiscard]] bool begins_a_life() const {
    return kind == AccessKind::allocate || kind == AccessKind::transient;
  }
  [[nodiscard]] bool writes() const {
    return kind != AccessKind::read && kind != AccessKind::atomic_read &&
           kind != AccessKind::word_read && kind != AccessKind::machine_read &&
           kind != AccessKind::last_read;
  }
  [[nodiscard]] bool overlaps(const Access& other) const {
    return begin < other.end() && other.begin < end();
  }
  [[nodiscard]] bool conflicts_with(const Access& other) const {
    return overlaps(other) && (writes() || other.writes()) &&
           !(may_be_atomic() && other.may_be_atomic());
  }

  [[nodiscard]] bool may_be_atomic() const { return is_atomic() || kind == AccessKind::word_read; }
  bool operator==(const Access&) const = default;
};

inline constexpr std::size_t line_size = 64;
/// A bit for each byte of a line.
using ByteMask = std::uint64_t;

/// Calls `visit(line, bytes)` for each line that the access touches.
template <class Visit>
void for_each_line(const Access& access, const Visit& visit) {
  for (Address at = access.begin; at < access.end();) {
    const Address line = at / line_size * line_size;
    const Address end = std::min(access.end(), line + line_size);
    visit(line, ~ByteMask{0} >> (line_size - (end - at)) << (at - line));
    at = end;
  }
}

}  // namespace rouse::core
