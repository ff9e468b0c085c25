// The ways out of copied code. They keep every register and flag, and use none of the fiber's stack
// unless the fiber is suspended.

#include "core/platform/x86_64/gates.hpp"

extern "C" {
[[gnu::used]] rouse::core::Address rouse_spilled_rax, rouse_spilled_rcx, rouse_spilled_rsp;
[[gnu::used]] rouse::core::Address rouse_spilled_rbp, rouse_interrupted;
rouse::core::Address rouse_round_mark;
[[gnu::used]] rouse::core::Address rouse_resume_via;
[[gnu::used]] bool rouse_is_resumed;
[[gnu::used]] std::uint32_t rouse_vector_state = rouse::core::gates::sse_state;
[[gnu::visibility("hidden"), gnu::used]] rouse::core::Address rouse_aside_exit;
[[gnu::visibility("hidden"),
  gnu::used]] alignas(64) std::array<std::byte, 2688> rouse_aside_vectors;
}

asm(R"(
  .pushsection .text
  .globl rouse_aside_to_read, rouse_aside_to_write, rouse_aside, rouse_interrupt
  .hidden rouse_aside_to_read, rouse_aside_to_write, rouse_aside, rouse_interrupt

  # lahf and sahf, because popf is slow.
  .macro rouse_keep_flags
    push %rcx
    mov %rax, %rcx
    lahf
    seto %al
    push %rax
  .endm
  .macro rouse_restore_flags
    pop %rax
    add $0x7f, %al
    sahf
    pop %rcx
  .endm
  .macro rouse_unless_announced end
    rouse_keep_flags
    cmp rouse_announced(%rip), %rcx
    jb .Lrouse_serve
    movzbl 24(%rsp), %eax
    add %rcx, %rax
    cmp rouse_announced+\end(%rip), %rax
    ja .Lrouse_serve
    movb $1, rouse_announced+24(%rip)
    rouse_restore_flags
    ret
  .endm

rouse_aside_to_read:
  rouse_unless_announced 8
rouse_aside_to_write:
  rouse_unless_announced 16
rouse_aside:
  rouse_keep_flags
.Lrouse_serve:
  pushf
  cld
  .irp register, rdx, rsi, rdi, r8, r9, r10, r11
    push %\register
  .endr
  mov %rsp, %rdi
  mov %rcx, %rsi
  mov rouse_vector_state(%rip), %eax
  cmp $2, %eax
  jne 3f
  .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    movaps %xmm\number, rouse_aside_vectors+16*\number(%rip)
  .endr
  call rouse_serve_aside
  .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    movaps rouse_aside_vectors+16*\number(%rip), %xmm\number
  .endr
1:
  .irp register, r11, r10, r9, r8, rdi, rsi, rdx
    pop %\register
  .endr
  pop %rcx
  test $0x400, %ecx
  jz 2f
  std
2:
  test %rax, %rax
  jnz 4f
  rouse_restore_flags
  ret
3:
  push %rax
  push %rax
  xor %edx, %edx
  xsave rouse_aside_vectors(%rip)
  call rouse_serve_aside
  mov %rax, %rcx
  pop %rax
  pop %rax
  xor %edx, %edx
  xrstor rouse_aside_vectors(%rip)
  mov %rcx, %rax
  jmp 1b
4:
  mov %rax, rouse_aside_exit(%rip)
  rouse_restore_flags
  mov rouse_spilled_rsp(%rip), %rsp
  mov rouse_spilled_rax(%rip), %rax
  jmp *rouse_aside_exit(%rip)

  # Its frame lies below the red zone, and unwinds like a signal's.
rouse_interrupt:
  .cfi_startproc
  .cfi_signal_frame
  lea -128(%rsp), %rsp
  push rouse_interrupted(%rip)
  pushf
  cld
  .irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11, rbp
    push %\register
  .endr
  mov %rsp, %rbp
  .cfi_def_cfa rbp, 224
  .cfi_offset rip, -136
  .cfi_offset rbp, -224
  sub $2696, %rsp
  and $-64, %rsp
  mov %rsp, %rdi
  mov $337, %ecx
  xor %eax, %eax
  rep stosq
  mov rouse_vector_state(%rip), %eax
  mov %eax, 2688(%rsp)
  xor %edx, %edx
  xsave (%rsp)
  orb $2, 512(%rsp)  # whether it counts zeros as in use depends on the processor's history
  rouse_load_side_request
  mov rouse_side_call(%rip), %r10
  test %rdi, %rdi
  setns 2692(%rsp)  # whether the instruction is still to come
  jns 8f
  mov %rbp, %rdi
  lea rouse_emulate(%rip), %r10
8:
  lea 9f(%rip), %rax  # a call by way of a return, which leads to the function's copy
  push %rax
  push %r10
  jmp *rouse_return_via(%rip)
9:
  mov 2688(%rsp), %eax
  xor %edx, %edx
  xrstor (%rsp)
  mov 2692(%rsp), %al
  mov %al, rouse_is_resumed(%rip)
  mov %rbp, %rsp
  .irp register, rbp, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    pop %\register
  .endr
  andq $0xcd7, (%rsp)  # a second thread on this stack may have left bits here that make traps
  popf
  jmp *rouse_resume_via(%rip)
  .cfi_endproc

  .globl rouse_plain_resume
  .hidden rouse_plain_resume
rouse_plain_resume:
  ret $128
  .popsection
)");
