#include "core/platform/access_hooks.hpp"

#include <algorithm>
#include <bit>

#include "core/platform/aarch64/hook_kinds.hpp"

namespace {

rouse::core::access_hooks::Listener access_listener = nullptr;
void* access_context = nullptr;

}  // namespace

extern "C" {
[[gnu::visibility("hidden"),
  gnu::used]] alignas(64) std::array<std::byte, 0x100000> rouse_side_stack;
[[gnu::visibility("hidden"), gnu::used]] rouse::core::Request rouse_side_request;
[[gnu::visibility("hidden")]] void rouse_log_hooks();

[[gnu::visibility("hidden"), gnu::used]] bool rouse_log_access(rouse::core::Address address,
                                                               std::size_t size, std::uint32_t kind,
                                                               rouse::core::Address stack_pointer) {
  using namespace rouse::core;
  const Access access{address, static_cast<std::uint32_t>(std::min<std::size_t>(size, UINT32_MAX)),
                      static_cast<AccessKind>(kind & ~(resumed_bit | volatile_bit | library_bit))};
  const bool is_librarys = (kind & library_bit) != 0;
  const auto request = access_listener(
      access_context, {access, is_librarys ? Maker::library : Maker::program, !is_librarys,
                       (kind & resumed_bit) != 0, stack_pointer, (kind & volatile_bit) != 0});
  if (request) rouse_side_request = *request;
  return request.has_value();
}
}

// The fixed-size hooks lie 16 bytes apart: five sizes of reads, then five of writes, and the same
// for volatile ones.
asm(R"(
  .pushsection .text
  .globl rouse_log_hooks, rouse_fiber_access
  .hidden rouse_log_hooks, rouse_fiber_access
  .type rouse_fiber_access, %function

  .balign 16
rouse_log_hooks:
  .cfi_startproc
  .irp kind, 0, 1, 0x200, 0x201
    .irp size, 1, 2, 4, 8, 16
      mov x1, \size
      mov w2, \kind
      b rouse_fiber_access
      .balign 16
    .endr
  .endr

rouse_fiber_access:
  mov x3, sp
  adrp x9, rouse_side_stack + 0x100000 - 48
  add x9, x9, :lo12:rouse_side_stack + 0x100000 - 48
  mov sp, x9
  .cfi_undefined x30
  stp x0, x1, [sp]
  stp x2, x3, [sp, 16]
  str x30, [sp, 32]
  bl rouse_log_access
  and w9, w0, 1
  ldp x0, x1, [sp]
  ldp x2, x3, [sp, 16]
  ldr x30, [sp, 32]
  mov sp, x3
  .cfi_same_value x30
  cbnz w9, 1f
  mov x0, 0
  b rouse_clear_scratch
1:
  stp x0, x1, [sp, -32]!
  stp x2, x30, [sp, 16]
  .cfi_def_cfa_offset 32
  .cfi_offset x30, -8
  bl rouse_clear_scratch
  adrp x9, rouse_side_request
  add x9, x9, :lo12:rouse_side_request
  ldp x0, x1, [x9]
  ldp x2, x3, [x9, 16]
  ldp x4, x5, [x9, 32]
  adrp x9, rouse_side_call
  ldr x9, [x9, :lo12:rouse_side_call]
  blr x9
  ldp x2, x30, [sp, 16]
  ldp x0, x1, [sp], 32
  .cfi_def_cfa_offset 0
  .cfi_same_value x30
  orr w2, w2, 0x100
  b rouse_fiber_access
  .cfi_endproc
  .popsection
)");

namespace rouse::core::access_hooks {

void listen(Listener listener, void* context) {
  access_listener = listener;
  access_context = context;
}

// With no translator, no access is reported twice.
void excuse_write(const void* /*address*/, std::size_t /*size*/) {}
std::size_t pending_write() { return 0; }
void forget_announcements() {}

Address fixed_size(std::size_t size, AccessKind kind, bool is_volatile) {
  constexpr std::size_t sizes = 5;
  constexpr std::size_t spacing = 16;
  const std::size_t row = static_cast<std::size_t>(kind) + (is_volatile ? 2 : 0);
  return address_of(&rouse_log_hooks) + (row * sizes + std::countr_zero(size)) * spacing;
}

bool is_working(Address stack_pointer) {
  return stack_pointer - address_of(rouse_side_stack.data()) <= rouse_side_stack.size();
}

}  // namespace rouse::core::access_hooks
