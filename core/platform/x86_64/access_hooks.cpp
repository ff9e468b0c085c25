#include "core/platform/access_hooks.hpp"

#include <bit>
#include <utility>

#include "core/platform/access_filter.hpp"
#include "core/platform/x86_64/gates.hpp"

namespace {

using rouse::core::Access;
using rouse::core::AccessKind;
using rouse::core::Address;

constexpr std::uint32_t resumed_bit = 0x100;
constexpr std::uint32_t volatile_bit = 0x200;
constexpr std::uint32_t fixed_size_bit = 0x400;
constexpr std::size_t hook_sizes = 5;
constexpr std::size_t hook_spacing = 16;
rouse::core::access_hooks::Listener access_listener = nullptr;
void* access_context = nullptr;

void announce(const Access& access) {
  rouse_announced = {
      {{access.begin, access.end(), access.writes() ? access.end() : 0}, rouse_announced[0]}};
}

/// Whether the instruction behind this announcement will find it in the access filter.
bool is_filtered(const Access& access) {
  namespace filter = rouse::core::access_filter;
  const filter::Entry* entry = filter::find(access.begin);
  const Address line = access.begin / rouse::core::line_size * rouse::core::line_size;
  if (entry == nullptr || access.end() > line + rouse::core::line_size) return false;
  const rouse::core::ByteMask held = entry->used[access.writes() ? filter::write : filter::read];
  return (filter::bytes_within({access.begin, access.end()}, line) & (entry->forbidden | ~held)) ==
         0;
}

}  // namespace

extern "C" {
[[gnu::used]] alignas(64) std::array<std::byte, 0x100000> rouse_side_stack;
[[gnu::used]] rouse::core::Request rouse_side_request;
[[gnu::used]] std::array<rouse::core::gates::Announcement, 2> rouse_announced;
Address rouse_narrow_announcement;

[[gnu::visibility("hidden"), gnu::used]] bool rouse_log_access(Address address, std::size_t size,
                                                               std::uint32_t kind,
                                                               Address stack_pointer,
                                                               Address frame_pointer) {
  const Access access{
      address, static_cast<std::uint32_t>(std::min<std::size_t>(size, UINT32_MAX)),
      static_cast<AccessKind>(kind & ~(resumed_bit | volatile_bit | fixed_size_bit))};
  const auto request = access_listener(access_context, {.access = access,
                                                        .maker = rouse::core::Maker::program,
                                                        .is_announced = true,
                                                        .is_resumed = (kind & resumed_bit) != 0,
                                                        .stack_pointer = stack_pointer,
                                                        .is_volatile = (kind & volatile_bit) != 0,
                                                        .is_span = (kind & fixed_size_bit) == 0,
                                                        .frame_pointer = frame_pointer});
  if (request) rouse_side_request = *request;
  if (access.is_plain() && is_filtered(access)) {
    if (size < sizeof(int)) rouse_narrow_announcement = address;
    return request.has_value();
  }
  // clang leaves an atomic load's own instruction in place, after the call that stands for it.
  if (access.is_plain() || access.kind == AccessKind::atomic_read) announce(access);
  return request.has_value();
}
}

// The fixed-size hooks lie 16 bytes apart: five sizes of reads, then five of writes, and
// the same for volatile ones.
asm(R"(
  .pushsection .text
  .globl rouse_log_hooks, rouse_log_hooks_end, rouse_fiber_access
  .hidden rouse_log_hooks, rouse_log_hooks_end, rouse_fiber_access
  .type rouse_fiber_access, @function

  .balign 16
rouse_log_hooks:
  .cfi_startproc
  .irp kind, 0x400, 0x401, 0x600, 0x601
    .irp size, 1, 2, 4, 8, 16
      mov $\size, %esi
      mov $\kind, %edx
      jmp rouse_fiber_access
      .balign 16
    .endr
  .endr

rouse_fiber_access:
  mov %rsp, %rax
  lea rouse_side_stack+0x100000(%rip), %rsp
  .cfi_undefined rip
  push %rax
  push %rdi
  push %rsi
  push %rdx
  mov %rax, %rcx
  mov %rbp, %r8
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
  .irp number, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    pxor %xmm\number, %xmm\number
  .endr
  jmp *rouse_return_via(%rip)
1:
  push %rdi
  push %rsi
  push %rdx
  .cfi_adjust_cfa_offset 24
  rouse_load_side_request
  lea 9f(%rip), %rax  # a call by way of a return, which leads to the function's copy
  push %rax
  push rouse_side_call(%rip)
  jmp *rouse_return_via(%rip)
9:
  pop %rdx
  pop %rsi
  pop %rdi
  .cfi_adjust_cfa_offset -24
  or $0x100, %edx
  jmp rouse_fiber_access
  .cfi_endproc
rouse_log_hooks_end:
  .popsection
)");

namespace rouse::core::access_hooks {

void listen(Listener listener, void* context) {
  access_listener = listener;
  access_context = context;
}

void excuse_write(const void* address, std::size_t size) {
  const Access write{address_of(address), static_cast<std::uint32_t>(size), AccessKind::write};
  announce(write);
  for_each_line(write, [](Address line, ByteMask bytes) {
    if (access_filter::Entry* entry = access_filter::find(line)) entry->forbidden |= bytes;
  });
}

std::size_t pending_write() {
  const gates::Announcement& last = rouse_announced[0];
  return last.write_end != 0 && !last.is_met ? last.write_end - last.begin : 0;
}

void forget_announcements() {
  rouse_announced = {};
  rouse_narrow_announcement = 0;
  rouse_is_resumed = false;
}

Address fixed_size(std::size_t size, AccessKind kind, bool is_volatile) {
  const std::size_t index = (static_cast<std::size_t>(kind) + (is_volatile ? 2 : 0)) * hook_sizes +
                            std::countr_zero(size);
  return address_of(&rouse_log_hooks) + index * hook_spacing;
}

std::optional<Access> plain_access_of(Address hook) {
  const std::size_t index = (hook - address_of(&rouse_log_hooks)) / hook_spacing;
  if (index >= 2 * hook_sizes) return std::nullopt;
  return Access{0, 1U << index % hook_sizes, static_cast<AccessKind>(index / hook_sizes)};
}

bool is_working(Address stack_pointer) {
  return stack_pointer - address_of(rouse_side_stack.data()) <= rouse_side_stack.size();
}

}  // namespace rouse::core::access_hooks

std::optional<rouse::core::Request> rouse::core::gates::report(
    const access_hooks::ObservedAccess& observed) {
  const Access& access = observed.access;
  // A compiler may load a whole aligned word for the sake of its first bytes.
  const bool may_be_widened = !access.writes() && access.size <= sizeof(int);
  if (may_be_widened && access.kind == AccessKind::word_read && observed.maker == Maker::program &&
      std::exchange(rouse_narrow_announcement, 0) == access.begin)
    return std::nullopt;
  for (Announcement& known : rouse_announced) {
    // An access by machine code could be an atomic one that merely follows an announced access to
    // the same bytes, so it must be reported.
    if (access.is_machines() && (observed.maker == Maker::prebuilt || known.is_met)) continue;
    const bool is_widened = may_be_widened && !known.is_met && access.begin == known.begin;
    const bool is_inside = known.begin <= access.begin &&
                           access.end() <= (access.writes() ? known.write_end : known.read_end);
    if (!access.is_plain() || !(is_widened || is_inside)) continue;
    known.is_met = true;
    return std::nullopt;
  }
  return access_listener(access_context, observed);
}
