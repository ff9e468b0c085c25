#include "core/platform/scratch_registers.hpp"

#include <array>

extern "C" {
/// rax, r8 to r11, and whether they have been set. The others hold the arguments.
[[gnu::used]] std::array<rouse::core::Address, 6> rouse_kept_scratch;
[[gnu::used]] void* rouse_after_keeping_scratch;
void rouse_keep_scratch();
}

asm(R"(
  .pushsection .text
  .globl rouse_keep_scratch
  .hidden rouse_keep_scratch
  .type rouse_keep_scratch, @function
rouse_keep_scratch:
  .cfi_startproc
  mov %rax, rouse_kept_scratch(%rip)
  mov %r8, rouse_kept_scratch+8(%rip)
  mov %r9, rouse_kept_scratch+16(%rip)
  mov %r10, rouse_kept_scratch+24(%rip)
  mov %r11, rouse_kept_scratch+32(%rip)
  movq $1, rouse_kept_scratch+40(%rip)
  jmp *rouse_after_keeping_scratch(%rip)
  .cfi_endproc
  .size rouse_keep_scratch, . - rouse_keep_scratch
  .popsection
)");

namespace rouse::core::scratch_registers {

void* entry_for(void* function) {
  rouse_after_keeping_scratch = function;
  return reinterpret_cast<void*>(rouse_keep_scratch);
}

void forget() { rouse_kept_scratch.back() = 0; }

std::optional<Address> kept(unsigned number) {
  constexpr unsigned r8 = 8;
  constexpr unsigned r11 = 11;
  if (rouse_kept_scratch.back() == 0 || (number != 0 && (number < r8 || number > r11)))
    return std::nullopt;
  return rouse_kept_scratch[number == 0 ? 0 : number - r8 + 1];
}

}  // namespace rouse::core::scratch_registers
