#include "core/platform/x86_64/lifetime_checks.hpp"

namespace rouse::core::lifetime_checks {
namespace {

using Base = translator::FrameSlot::Base;

void report(const Site& site, ZydisRegister base, Word offset, CodeCache& cache) {
  cache.out().store(rouse_spilled_rax, Assembler::rax);
  cache.out().compute(base, ZYDIS_REGISTER_NONE, 0, offset);
  cache.write_aside(site, rouse_aside);
}

/// Tests the address that is about to be announced. The call leaves rax and the flags free.
void refuse_use_of(const translator::FrameSlot& slot, Address code, CodeCache& cache) {
  Assembler& out = cache.out();
  out.compute(ZYDIS_REGISTER_RDI, ZYDIS_REGISTER_NONE, 0, -slot.offset);
  out.bytes({0x48, 0x29, 0xe8, 0x48, 0x3d});  // sub %rbp, %rax; cmp with %rax
  out.value(slot.size);
  const Address if_elsewhere = out.jump_if(Assembler::not_below);
  report({Site::Kind::out_of_scope, code}, ZYDIS_REGISTER_RDI, 0, cache);
  Assembler::aim(if_elsewhere, out.here());
}

}  // namespace

void write_before_call(Address code, bool announces, translator::Guide& guide, CodeCache& cache) {
  if (const std::uint32_t size = guide.size_destroyed_by(code))
    report({Site::Kind::access, code, Maker::program, AccessKind::write, size}, ZYDIS_REGISTER_RDI,
           0, cache);
  for (const translator::FrameSlot& slot : guide.ended_locals(code, announces)) {
    const bool is_framed = slot.base == Base::frame_pointer;
    if (!announces) {
      report({Site::Kind::access, code, Maker::program, AccessKind::leave, slot.size},
             is_framed ? ZYDIS_REGISTER_RBP : ZYDIS_REGISTER_RSP, slot.offset, cache);
    } else if (is_framed) {
      refuse_use_of(slot, code, cache);
    }
  }
}

/// The frame has been popped, and nothing has overwritten it.
void write_before_return(Address code, translator::Guide& guide, CodeCache& cache) {
  const std::optional<translator::DestroyedObject> object = guide.object_destroyed_at(code);
  if (!object || object->size < sizeof(int) || object->pointer.base == Base::stack_pointer) return;
  // The top lies above the return address, and the frame pointer has pointed below it.
  constexpr Word word = sizeof(Address);
  const Word base = object->pointer.base == Base::top ? word : -word;
  Assembler& out = cache.out();
  out.store(rouse_spilled_rax, Assembler::rax);
  out.store(rouse_spilled_rbp, Assembler::rbp);
  out.compute(ZYDIS_REGISTER_RSP, ZYDIS_REGISTER_NONE, 0, base + object->pointer.offset);
  out.bytes({0x48, 0x8b, 0x00});  // mov (%rax), %rax
  cache.write_aside({Site::Kind::access, code, Maker::program, AccessKind::destroy, object->size},
                    rouse_aside);
}

}  // namespace rouse::core::lifetime_checks
