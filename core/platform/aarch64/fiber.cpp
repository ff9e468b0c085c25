#include "core/platform/fiber.hpp"

#include <boost/context/detail/fcontext.hpp>

namespace context = boost::context::detail;

// NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables): shared with the code below
extern "C" {
[[gnu::visibility("hidden"), gnu::used]] rouse::core::Request rouse_fiber_request;
[[gnu::visibility("hidden"), gnu::used]] rouse::core::Entry rouse_fiber_entry;
[[gnu::visibility("hidden"), gnu::used]] context::fcontext_t rouse_fiber_engine;
void rouse_fiber_start(context::transfer_t);
}
// NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables)

static_assert(static_cast<int>(rouse::abi::Op::finish) == 1, "rouse_fiber_start spells it as 1");

// The engine must leave nothing in the registers, from where checked code may store it.
asm(R"(
  .pushsection .text
  .balign 4
  .globl rouse_fiber_call, rouse_fiber_start, rouse_clear_scratch
  .hidden rouse_fiber_call, rouse_fiber_start, rouse_clear_scratch
  .type rouse_fiber_call, %function
  .type rouse_fiber_start, %function

  // All but x0.
rouse_clear_scratch:
  .cfi_startproc
  .irp number, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18
    mov x\number, 0
  .endr
  .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
    movi v\number\().2d, 0
  .endr
  ret
  .cfi_endproc

rouse_fiber_call:
  .cfi_startproc
  adrp x9, rouse_fiber_request
  add x9, x9, :lo12:rouse_fiber_request
  stp x0, x1, [x9]
  stp x2, x3, [x9, 16]
  stp x4, x5, [x9, 32]
  mrs x9, fpcr
  stp x9, x30, [sp, -16]!
  .cfi_def_cfa_offset 16
  .cfi_offset x30, -8
  msr fpcr, xzr
  str xzr, [sp, -8]  // the saved context leaves a gap here
  adrp x9, rouse_fiber_engine
  ldr x0, [x9, :lo12:rouse_fiber_engine]
  mov x1, 0
  bl jump_fcontext
  adrp x9, rouse_fiber_engine
  str x0, [x9, :lo12:rouse_fiber_engine]
  mov x0, x1
  ldp x9, x30, [sp], 16
  .cfi_def_cfa_offset 0
  .cfi_restore x30
  msr fpcr, x9
  msr fpsr, xzr
  b rouse_clear_scratch
  .cfi_endproc

rouse_fiber_start:
  .cfi_startproc
  .cfi_undefined x30
  adrp x9, rouse_fiber_engine
  str x0, [x9, :lo12:rouse_fiber_engine]
  bl rouse_clear_scratch
  .irp number, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29
    mov x\number, 0
  .endr
  adrp x9, rouse_fiber_entry
  add x9, x9, :lo12:rouse_fiber_entry
  ldp x16, x0, [x9]
  ldp x1, x2, [x9, 16]
  blr x16
  bl rouse_clear_scratch
  mov x1, x0
  mov x0, 1
  bl rouse_fiber_call
  udf 0
  .cfi_endproc
  .popsection
)");

[[gnu::used, gnu::visibility("hidden")]] decltype(&rouse_fiber_call) rouse_side_call =
    rouse_fiber_call;

namespace rouse::core::fiber {

Context make(Range stack, const Entry& entry) {
  rouse_fiber_entry = entry;
  return context::make_fcontext(pointer_to(stack.end), stack.size(), rouse_fiber_start);
}

Context resume(Context context, Word answer) {
  return context::jump_fcontext(context, pointer_to(answer)).fctx;
}

const Request& last_request() { return rouse_fiber_request; }

Address last_registers() { return 0; }

void spin_for_ever() {
  for (;;) rouse_side_call(Op::yield, 0, 0, 0, nullptr, 0);
}

void idle_for_ever() {
  for (;;) rouse_side_call(Op::idle, 0, 0, 0, nullptr, 0);
}

}  // namespace rouse::core::fiber
