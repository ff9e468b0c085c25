#include "core/platform/fiber.hpp"

#include <xmmintrin.h>

#include <boost/context/detail/fcontext.hpp>

#include "core/platform/x86_64/gates.hpp"

namespace context = boost::context::detail;

// NOLINTBEGIN(cppcoreguidelines-avoid-non-const-global-variables): shared with the code below
extern "C" {
[[gnu::visibility("hidden"), gnu::used]] rouse::core::Request rouse_fiber_request;
[[gnu::visibility("hidden"), gnu::used]] rouse::core::Entry rouse_fiber_entry;
[[gnu::visibility("hidden"), gnu::used]] context::fcontext_t rouse_fiber_engine;
[[gnu::visibility("hidden"), gnu::used]] rouse::core::Address rouse_fiber_registers;
[[gnu::used]] rouse::core::Address rouse_home_floor;
[[gnu::used]] rouse::core::Address rouse_return_via = rouse::core::address_of(&rouse_plain_return);
void rouse_fiber_start(context::transfer_t);
/// jump_fcontext leaves by a jump. Called directly, it would put the processor's stack of return
/// addresses out of step, and each of the engine's returns would then be mispredicted.
void* rouse_fiber_resume(void* context, rouse::core::Word answer);
}
// NOLINTEND(cppcoreguidelines-avoid-non-const-global-variables)

static_assert(static_cast<int>(rouse::abi::Op::finish) == 1, "rouse_fiber_start spells it as 1");

// In assembly, because a compiler would leave the engine's values in scratch registers, from where
// checked code may push them as padding.
asm(R"(
  .macro rouse_clear_scratch
    .irp register, r8d, r9d, r10d, r11d, ecx
      xor %\register, %\register
    .endr
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
      pxor %xmm\number, %xmm\number
    .endr
  .endm

  .pushsection .text
  .globl rouse_fiber_call, rouse_fiber_start, rouse_fiber_resume, rouse_plain_return
  .hidden rouse_fiber_call, rouse_fiber_start, rouse_fiber_resume, rouse_plain_return
  .type rouse_fiber_call, @function
  .type rouse_fiber_start, @function

rouse_fiber_call:
  .cfi_startproc
  cmpq $0, rouse_home_floor(%rip)
  jne rouse_call_from_afar
.Lrouse_call_at_home:
  mov %rdi, rouse_fiber_request(%rip)
  mov %rsi, rouse_fiber_request+8(%rip)
  mov %rdx, rouse_fiber_request+16(%rip)
  mov %rcx, rouse_fiber_request+24(%rip)
  mov %r8, rouse_fiber_request+32(%rip)
  mov %r9, rouse_fiber_request+40(%rip)
  .irp register, r15, r14, r13, r12, rbp, rbx  # saved here, where the scrubber knows them
    push %\register
    .cfi_adjust_cfa_offset 8
    .cfi_rel_offset \register, 0
    xor %\register, %\register
  .endr
  mov %rsp, rouse_fiber_registers(%rip)
  push $0
  .cfi_adjust_cfa_offset 8
  movq $0, -64(%rsp)  # the saved floating-point control words leave a gap here
  movq $0, -72(%rsp)
  mov rouse_fiber_engine(%rip), %rdi
  xor %esi, %esi
  lea 1f(%rip), %rax  # not a call, whose return the processor would expect in vain
  push %rax
  .cfi_adjust_cfa_offset 8
  jmp jump_fcontext@PLT
  .cfi_adjust_cfa_offset -8
  nop  # the unwinder looks at the byte before a return address
1:
  mov %rax, rouse_fiber_engine(%rip)
  mov %rdx, %rax
  xor %edi, %edi
  xor %esi, %esi
  xor %edx, %edx
  rouse_clear_scratch
  add $8, %rsp
  .cfi_adjust_cfa_offset -8
  .irp register, rbx, rbp, r12, r13, r14, r15
    pop %\register
    .cfi_adjust_cfa_offset -8
    .cfi_restore \register
  .endr
  jmp *rouse_return_via(%rip)
rouse_plain_return:
  ret
  .cfi_endproc

  # Goes to the floor of the home stack, unless the stack pointer is there and lower.
  .globl rouse_call_from_afar, rouse_back_afar
  .hidden rouse_call_from_afar, rouse_back_afar
rouse_call_from_afar:
  .cfi_startproc
  push %rbp
  .cfi_def_cfa_offset 16
  .cfi_offset rbp, -16
  mov %rsp, %rbp
  .cfi_def_cfa_register rbp
  mov rouse_home_floor(%rip), %rax
  sub %rsp, %rax
  cmp $0x10000000, %rax  # the largest stack
  jb 1f
  add %rax, %rsp
1:
  and $-16, %rsp
  call .Lrouse_call_at_home
rouse_back_afar:
  leave
  .cfi_def_cfa rsp, 8
  jmp *rouse_return_via(%rip)
  .cfi_endproc

rouse_fiber_resume:
  .cfi_startproc
  push %rax
  .cfi_adjust_cfa_offset 8
  lea 1f(%rip), %rax
  push %rax
  jmp jump_fcontext@PLT
1:
  pop %rcx
  .cfi_adjust_cfa_offset -8
  ret
  .cfi_endproc

rouse_fiber_start:
  .cfi_startproc
  .cfi_undefined rip
  mov %rdi, rouse_fiber_engine(%rip)
  and $-16, %rsp
  mov rouse_fiber_entry(%rip), %rax
  mov rouse_fiber_entry+8(%rip), %rdi
  mov rouse_fiber_entry+16(%rip), %rsi
  mov rouse_fiber_entry+24(%rip), %rdx
  lea 1f(%rip), %rcx  # a call, made as a return so that it can lead into a copy
  push %rcx
  push %rax
  rouse_clear_scratch
  jmp *rouse_return_via(%rip)
1:
  mov %rax, %rsi
  mov $1, %edi
  xor %edx, %edx
  rouse_clear_scratch
  call rouse_fiber_call
  ud2
  .cfi_endproc
  .popsection
)");

[[gnu::used, gnu::visibility("hidden")]] decltype(&rouse_fiber_call) rouse_side_call =
    rouse_fiber_call;

namespace rouse::core::fiber {

Context make(Range stack, const Entry& entry) {
  // A new context inherits the floating-point status, whose sticky flags are the engine's history.
  constexpr unsigned default_status = 0x1f80;
  _mm_setcsr(default_status);
  rouse_fiber_entry = entry;
  return context::make_fcontext(pointer_to(stack.end), stack.size(), rouse_fiber_start);
}

Context resume(Context context, Word answer) { return rouse_fiber_resume(context, answer); }

const Request& last_request() { return rouse_fiber_request; }

Address last_registers() { return rouse_fiber_registers; }

[[gnu::force_align_arg_pointer]] void spin_for_ever() {
  for (;;) rouse_side_call(Op::yield, 0, 0, 0, nullptr, 0);
}

[[gnu::force_align_arg_pointer]] void idle_for_ever() {
  for (;;) rouse_side_call(Op::idle, 0, 0, 0, nullptr, 0);
}

}  // namespace rouse::core::fiber
