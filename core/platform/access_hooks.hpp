#pragma once

// The way from an access of checked code to the engine. The hooks work on a stack of their own, so
// that they leave nothing on the fiber's.

#include <optional>

#include "core/base/access.hpp"
#include "core/base/request.hpp"

/// What instrumented code calls before it touches memory.
extern "C" void rouse_fiber_access(const volatile void* address, std::size_t size,
                                   rouse::core::AccessKind kind);

namespace rouse::core::access_hooks {

/// An access that is about to be made.
struct ObservedAccess {
  Access access;
  Maker maker;
  /// Whether a hook was called for it, as against the translator having met its instruction.
  bool is_announced;
  /// Whether the fiber has just made the request that the listener gave for it.
  bool is_resumed;
  Address stack_pointer;
  bool is_volatile = false;
  /// Whether one instruction reads and writes it, with no lock.
  bool is_update = false;
  /// Whether the source says that its races are not to be reported.
  bool is_excused = false;
  /// The instruction, if the translator has met it.
  Address code = 0;
  /// Whether the code has given its length, which may be wrong. Only then is the frame pointer
  /// known.
  bool is_span = false;
  Address frame_pointer = 0;
};

/// May return a request for the fiber to make first; it is then told of the access again.
using Listener = std::optional<Request> (*)(void* context, const ObservedAccess& observed);
void listen(Listener listener, void* context);

/// Lets the next write to these bytes pass unreported, as the instruction behind an announced
/// access does.
void excuse_write(const void* address, std::size_t size);
/// The size of the write that has just been announced, until that is made, and otherwise 0.
std::size_t pending_write();
/// Call this at the start of each run of a fiber.
void forget_announcements();

/// The hook for accesses of 1, 2, 4, 8 or 16 bytes, which takes just an address.
Address fixed_size(std::size_t size, AccessKind kind, bool is_volatile);
/// The size and kind of access that this is the fixed-size hook for, unless that is volatile. It is
/// for the translator.
std::optional<Access> plain_access_of(Address hook);

/// Whether this stack pointer lies in the hooks' own stack. The engine is then working for the
/// fiber, and the run must not be abandoned.
bool is_working(Address stack_pointer);

}  // namespace rouse::core::access_hooks
