#pragma once

// The table of System V's objects, as in sysvipc(7). It starts empty, and the program owns all that
// is in it.

#include <sys/ipc.h>

#include "primitives/system/call.hpp"

namespace rouse::posix::os {

struct KeyedObject {
  enum class Kind : std::uint8_t { none, segment, semaphores, queue };

  /// Of a segment in bytes, of a set in semaphores, and of a queue in bytes that may wait.
  size_t size;
  key_t key;
  pid_t maker;
  /// The inode of a segment, or the file of a queue.
  std::uint16_t store;
  std::uint16_t mode;
  /// How often its place has been used, so that an old id names no new object for a while.
  std::uint16_t life;
  Kind kind;
  /// A segment lives on, with no key, while it is attached.
  bool is_removed;

  [[nodiscard]] size_t place() const;
  [[nodiscard]] int id() const;
  void describe(ipc_perm& permissions) const;
  void remove();
};

inline constexpr size_t most_keyed_objects = 256;
std::span<KeyedObject, most_keyed_objects> keyed_objects();

/// Null if there is none of that kind.
KeyedObject* keyed_object(KeyedObject::Kind kind, int id);
/// The error for a wait whose object has been removed.
Result notice_removal(int id);

/// As the three `get` calls do. Returns an error, or 0. A new object has no size yet.
Result find_or_make(KeyedObject::Kind kind, key_t key, int flags, KeyedObject*& found);

/// Tells the narrator that the call is about this.
template <class... Arguments>
[[gnu::noinline]] void mention_formatted(const char* format, Arguments... arguments) {
  if (!core::circumstances.is_narrated) return;
  std::array<char, 80> text{};
  std::snprintf(text.data(), text.size(), format, arguments...);
  SystemCall::mention(text.data());
}

}  // namespace rouse::posix::os
