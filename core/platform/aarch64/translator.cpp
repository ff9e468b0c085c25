// There is no translator for this processor. Code runs as it is, but for the calls that mark a
// round of an endless loop, and what only a translator could see is refused.

#include "core/platform/translator.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "core/base/error.hpp"
#include "core/platform/aarch64/patching.hpp"
#include "core/platform/fiber.hpp"
#include "core/platform/frames.hpp"
#include "core/platform/scrubber.hpp"

namespace rouse::core {
namespace {

Address round_mark = 0;

constexpr Pattern indirect_call{0xfffffc1f, 0xd63f0000};
constexpr Instruction jump_to_itself = 0x14000000;
/// The instructions that only a translator could report: exclusive stores, compare-and-swap, the
/// other atomic updates, and the system call.
constexpr std::array unseen{Pattern{0x3fc00000, 0x08000000}, Pattern{0x3fa07c00, 0x08a07c00},
                            Pattern{0x3f200c00, 0x38200000}, Pattern{0xffe0001f, 0xd4000001}};
/// A load that acquires, which clang leaves in place after it has announced it.
constexpr Pattern acquiring_load{0x3ffffc00, 0x38bfc000};

/// A stub through which a call in an endless loop is redirected, and which sets the round's mark.
/// It may use x16 and x17, which are free at any call.
struct Detour {
  std::array<Instruction, 6> code;
  Address target;
  Address mark;

  /// If `target` is 0, the stub jumps to the address in the register `holder`.
  static Detour to(Address target, unsigned holder) {
    constexpr Instruction load_target = 0x580000d0;                   // ldr x16, target
    return {{target != 0 ? load_target : 0xaa0003f0 | holder << 16U,  // mov x16, holder
             0x580000f1,                                              // ldr x17, mark
             0xf9000231,                                              // str x17, [x17]
             0xd61f0200},                                             // br x16
            target,
            address_of(&round_mark)};
  }
};

void mark_rounds(Range code, const std::vector<Instruction*>& calls) {
  auto* detour = static_cast<Detour*>(open_for_patches(code, calls.size() * sizeof(Detour)));
  for (Instruction* call : calls) {
    const auto distance = static_cast<Word>(static_cast<std::int32_t>(*call << 6U) >> 4U);
    const Address target = *call == jump_to_itself   ? address_of(&fiber::idle_for_ever)
                           : direct_call.fits(*call) ? address_of(call) + distance
                                                     : 0;
    *detour = Detour::to(target, *call >> 5U & 31U);
    aim(*call, direct_call, {address_of(detour), address_of(detour + 1)});
    ++detour;
  }
}

}  // namespace

void translator::prepare(const std::vector<Range>& functions, Guide& guide) {
  std::vector<Instruction*> calls;
  for (const Range& function : functions) {
    for (Address at = function.begin; at < function.end; at += sizeof(Instruction)) {
      Instruction& instruction = *pointer_to<Instruction>(at);
      if (std::ranges::any_of(unseen, [&](Pattern kind) { return kind.fits(instruction); }) &&
          !acquiring_load.fits(instruction))
        throw Error(
            guide.name_of(at) +
            " has an atomic instruction or a system call that the compiler did not "
            "announce, as in inline assembly or an archive. rouse cannot see those on ARM64");
      const bool may_mark = direct_call.fits(instruction) || indirect_call.fits(instruction) ||
                            instruction == jump_to_itself;
      if (may_mark && guide.marks_a_round(at)) calls.push_back(&instruction);
    }
  }
  if (!calls.empty()) mark_rounds({functions.front().begin, functions.back().end}, calls);
}

std::uint64_t translator::bytes_run() { return 0; }

bool translator::take_round() { return std::exchange(round_mark, 0) != 0; }
bool translator::has_round() { return round_mark != 0; }

// What follows serves reductions and checks that are off where there are no copies.
void translator::follow(Guide* /*guide*/) {}
void translator::leave(Trail* /*trail*/) {}
void translator::hide_values(hidden::Source* /*source*/) {}
int hidden::reveal_arguments(const char* /*format*/, va_list /*arguments*/, bool /*is_kept*/) {
  return -1;
}
void translator::flush_trail() {}
void translator::note_inspection(Range /*bytes*/) {}
void translator::begin_run() {}
bool translator::is_gate(Address /*code*/) { return false; }
Address translator::take_highest_return() { return 0; }
bool frames::is_private(const Image& /*image*/, Address /*code*/) { return false; }
std::optional<translator::FrameSlot> frames::from_register(const Image& /*image*/, Address /*code*/,
                                                           translator::FrameSlot /*slot*/) {
  return std::nullopt;
}
std::optional<frames::Position> frames::position_of(Address /*context*/) { return std::nullopt; }
std::optional<frames::Place> frames::frame_around(Address /*address*/, Position /*position*/) {
  return std::nullopt;
}
void translator::revoke_clearances() {}
Scrubber::Scrubber() = default;
// NOLINTNEXTLINE(readability-convert-member-functions-to-static)
void Scrubber::scrub(Address /*saved*/, Range /*stack*/) const {}

}  // namespace rouse::core
