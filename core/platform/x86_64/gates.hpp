#pragma once

// What the assembly routines share with each other, with copied code, and with C++.

#include <array>
#include <optional>

#include "core/platform/access_hooks.hpp"

namespace rouse::core::gates {

struct Announcement {
  Address begin;
  Address read_end;
  /// It is 0 if only a read was announced.
  Address write_end;
  /// Whether the instruction that makes the announced access has been reached.
  bool is_met = false;
};

/// The scratch registers of a fiber that has stepped aside, as rouse_aside pushes them.
struct Registers {
  Address r11, r10, r9, r8, rdi, rsi, rdx, flags, arithmetic_flags, rcx, return_address;
  /// The number of the Site, times 256, plus the size of its access.
  Address site;
};

/// The registers of a fiber that is suspended, as rouse_interrupt pushes them.
struct Interrupted {
  Word rbp, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax;
};

/// If the side request has this for its Op, rouse_interrupt makes no request, and calls
/// rouse_emulate with its `object` instead.
inline constexpr Op emulation{-1};

/// Bits of xsave's mask.
inline constexpr std::uint32_t sse_state = 0x2;
inline constexpr std::uint32_t avx_state = 0x7;
inline constexpr std::uint32_t avx512_state = 0xe7;

/// Tells the listener of an access, unless it is one that was just announced.
std::optional<Request> report(const access_hooks::ObservedAccess& observed);

}  // namespace rouse::core::gates

#pragma GCC visibility push(hidden)
extern "C" {
/// The stack on which the engine works for a fiber.
extern std::array<std::byte, 0x100000> rouse_side_stack;
/// The request that the fiber must make before it goes on.
extern rouse::core::Request rouse_side_request;
/// The last two accesses that were announced, the latest first.
extern std::array<rouse::core::gates::Announcement, 2> rouse_announced;
/// The latest announcement of 1 or 2 bytes that went by way of the access filter, or 0.
extern rouse::core::Address rouse_narrow_announcement;
/// A routine jumps through this in place of `ret`, so that the caller goes on in a copy.
extern rouse::core::Address rouse_return_via;
/// The same for rouse_interrupt, which also steps back over the red zone.
extern rouse::core::Address rouse_resume_via;

// A fiber's registers, while copied code borrows them.
extern rouse::core::Address rouse_spilled_rax, rouse_spilled_rcx, rouse_spilled_rsp;
/// Its frame pointer, for an access whose extent is checked.
extern rouse::core::Address rouse_spilled_rbp;
/// Not 0 once copied code has gone round an endless loop.
extern rouse::core::Address rouse_round_mark;
/// The instruction before which a fiber is being suspended.
extern rouse::core::Address rouse_interrupted;
extern bool rouse_is_resumed;
/// The vector registers of a fiber that has stepped aside: bare, or as xsave leaves them.
extern std::array<std::byte, 2688> rouse_aside_vectors;
/// The vector registers that any copied code uses.
extern std::uint32_t rouse_vector_state;

void rouse_plain_return();
void rouse_plain_resume();
/// Where a request that was made on another stack returns to.
void rouse_back_afar();
void rouse_log_hooks();
void rouse_log_hooks_end();

/// Copied code calls these on the side stack, with an address in rax. The first two return at once
/// if the access was announced.
void rouse_aside_to_read();
void rouse_aside_to_write();
void rouse_aside();
/// The gates call this. It returns the address at which the fiber goes on, or 0 to go on where it
/// was.
rouse::core::Address rouse_serve_aside(rouse::core::gates::Registers* registers,
                                       rouse::core::Address address);
/// Makes rouse_side_request with every register kept, and goes on at rouse_interrupted.
void rouse_interrupt();
void rouse_emulate(rouse::core::gates::Interrupted* fiber, rouse::core::Word kind);
}
#pragma GCC visibility pop

// Puts the six fields of rouse_side_request where a call of rouse_side_call expects its arguments.
asm(R"(
  .macro rouse_load_side_request
    mov rouse_side_request(%rip), %rdi
    mov rouse_side_request+8(%rip), %rsi
    mov rouse_side_request+16(%rip), %rdx
    mov rouse_side_request+24(%rip), %rcx
    mov rouse_side_request+32(%rip), %r8
    mov rouse_side_request+40(%rip), %r9
  .endm
)");
