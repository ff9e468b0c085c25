#include "core/platform/access_hooks.hpp"

#include <array>
#include <bit>

namespace {

using rouse::core::AccessKind;
using rouse::core::Address;

constexpr std::uint32_t resumed_bit = 0x100;
rouse::core::access_hooks::Listener access_listener = nullptr;
void* access_context = nullptr;

}  // namespace

extern "C" {
[[gnu::visibility("hidden"), gnu::used]] alignas(16) std::array<std::byte, 0x10000> rouse_log_stack;
[[gnu::visibility("hidden"), gnu::used]] rouse::core::Request rouse_log_request;
[[gnu::visibility("hidden")]] void rouse_log_hooks();

[[gnu::visibility("hidden"), gnu::used]] bool rouse_log_access(Address address, std::size_t size,
                                                               std::uint32_t kind) {
  const auto request = access_listener(
      access_context,
      {address, static_cast<std::uint32_t>(size), static_cast<AccessKind>(kind & ~resumed_bit)},
      (kind & resumed_bit) != 0);
  if (request) rouse_log_request = *request;
  return request.has_value();
}
}

// The fixed-size hooks lie 16 bytes apart: five sizes of reads, then five of writes.
asm(R"(
  .pushsection .text
  .globl rouse_log_hooks, rouse_fiber_access
  .hidden rouse_log_hooks, rouse_fiber_access
  .type rouse_fiber_access, @function

  .balign 16
rouse_log_hooks:
  .cfi_startproc
  .irp kind, 0, 1
    .irp size, 1, 2, 4, 8, 16
      mov $\size, %esi
      mov $\kind, %edx
      jmp rouse_fiber_access
      .balign 16
    .endr
  .endr

rouse_fiber_access:
  mov %rsp, %rax
  lea rouse_log_stack+0x10000(%rip), %rsp
  .cfi_undefined rip
  push %rax
  push %rdi
  push %rsi
  push %rdx
  call rouse_log_access
  pop %rdx
  pop %rsi
  pop %rdi
  pop %rsp
  .cfi_offset rip, -8
  test %al, %al
  jnz 1f
  .irp register, eax, ecx, edx, esi, edi, r8d, r9d, r10d, r11d
    xor %\register, %\register
  .endr
  .irp number, 0, 1, 2, 3, 4, 5, 6, 7
    pxor %xmm\number, %xmm\number
  .endr
  ret
1:
  push %rdi
  push %rsi
  push %rdx
  .cfi_adjust_cfa_offset 24
  mov rouse_log_request(%rip), %rdi
  mov rouse_log_request+8(%rip), %rsi
  mov rouse_log_request+16(%rip), %rdx
  mov rouse_log_request+24(%rip), %rcx
  mov rouse_log_request+32(%rip), %r8
  mov rouse_log_request+40(%rip), %r9
  call rouse_fiber_call
  pop %rdx
  pop %rsi
  pop %rdi
  .cfi_adjust_cfa_offset -24
  or $0x100, %edx
  jmp rouse_fiber_access
  .cfi_endproc
  .popsection
)");

namespace rouse::core::access_hooks {

void listen(Listener listener, void* context) {
  access_listener = listener;
  access_context = context;
}

Address fixed_size(std::size_t size, AccessKind kind) {
  constexpr std::size_t sizes = 5;
  constexpr std::size_t spacing = 16;
  const std::size_t index = static_cast<std::size_t>(kind) * sizes + std::countr_zero(size);
  return address_of(&rouse_log_hooks) + index * spacing;
}

bool is_working(Address stack_pointer) {
  return stack_pointer - address_of(rouse_log_stack.data()) <= rouse_log_stack.size();
}

}  // namespace rouse::core::access_hooks
