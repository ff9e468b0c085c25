#pragma once

// A pthread_t has the alignment and the spacing of glibc's, which is the address of the thread's
// control block. Here it points nowhere: a pointer into a thread's stack would tell that thread
// from its twins. As in glibc, a new thread may get the handle of one that has gone.

#include <optional>

#include "core/guest/circumstances.hpp"

namespace rouse::core {

inline constexpr Address handle_of_main = 0x7f00'7000'06c0;
inline constexpr Address handle_spacing = 0x801000;

inline Address handle_of(ThreadId id) {
  return circumstances.edition.has(Check::thread_handles) ? handle_of_main - id * handle_spacing
                                                          : id + 1U;
}

/// Nothing, if no thread could have that handle.
inline std::optional<ThreadId> thread_with(Address handle) {
  const Address id = circumstances.edition.has(Check::thread_handles)
                         ? (handle_of_main - handle) / handle_spacing
                         : handle - 1;
  if (id >= max_threads || handle_of(static_cast<ThreadId>(id)) != handle) return std::nullopt;
  return static_cast<ThreadId>(id);
}

}  // namespace rouse::core
