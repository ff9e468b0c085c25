#include "core/platform/stack_switches.hpp"

#include <algorithm>

#include "core/platform/thread_storage.hpp"

extern "C" rouse::core::Word rouse_call_on_stack(rouse::core::Address stack_end,
                                                 rouse::core::Word (*function)(void*),
                                                 void* argument);

asm(R"(
  .pushsection .text
  .globl rouse_call_on_stack
  .hidden rouse_call_on_stack
rouse_call_on_stack:
  .cfi_startproc
  push %rbp
  .cfi_def_cfa_offset 16
  .cfi_offset rbp, -16
  mov %rsp, %rbp
  .cfi_def_cfa_register rbp
  and $-16, %rdi
  mov %rdi, %rsp
  mov %rdx, %rdi
  call *%rsi
  mov %rbp, %rcx  # a move from rbp would not count as a switch
  mov %rcx, %rsp
  pop %rbp
  .cfi_def_cfa rsp, 8
  ret
  .cfi_endproc
  .popsection
)");

namespace rouse::core::stack_switches {
namespace {

constexpr Address red_zone = 128;
/// No fiber can live in so little room.
constexpr Address small_frames = 256;

/// A routine that switches comes back to the stack pointer that it left, or to its caller's.
bool resumes_at_floor(layout::Slot slot, Address stack_pointer) {
  return floor_of(slot) != 0 && stack_pointer - (floor_of(slot) + red_zone) <= small_frames;
}

}  // namespace

Move follow(Address from, Address to, bool may_unwind) {
  const Range home = layout::stack(running_slot);
  Address& floor = floor_of(running_slot);
  if (floor == 0 && home.contains(to) && (may_unwind || to <= from + small_frames))
    return Move::at_home;
  if (resumes_at_floor(running_slot, to)) {
    rouse_home_floor = floor = 0;
    return Move::at_home;
  }
  if (home.contains(from))
    rouse_home_floor = floor = std::min(floor != 0 ? floor : home.end, from - red_zone);
  return layout::in_stack(to) && !home.contains(to) && resumes_at_floor(layout::slot_at(to), to)
             ? Move::into_another_thread
             : Move::away;
}

Word call_on(Address stack_end, Word (*function)(void*), void* argument) {
  return rouse_call_on_stack(stack_end, function, argument);
}

}  // namespace rouse::core::stack_switches
