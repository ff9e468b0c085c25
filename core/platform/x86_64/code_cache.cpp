#include "core/platform/x86_64/code_cache.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <utility>

#include "core/base/error.hpp"
#include "core/platform/layout.hpp"
#include "core/platform/x86_64/gates.hpp"

namespace rouse::core {

/// This is a static variable, so that it lies within 2 GiB of the engine's variables and gates, and
/// copies can address those directly.
struct alignas(layout::page_size) CodeCache::Memory {
  /// By the low bits of an address, the offset in `code` of a chain of entries. Each tests for one
  /// address, and the last leads to offset 0, where the engine is asked.
  std::array<std::uint32_t, 0x10000> chains;
  std::array<std::byte, 128 * layout::mebibyte> code;
};

namespace {

Address jump_target = 0;
Address highest_return = 0;

}  // namespace

void Site::describe_string(std::span<const ZydisDecodedOperand> operands) {
  for (const ZydisDecodedOperand& operand : operands) {
    if (operand.type != ZYDIS_OPERAND_TYPE_MEMORY) continue;
    size = operand.size / 8;
    (operand.mem.base == ZYDIS_REGISTER_RSI ? uses_source : uses_destination) = true;
    if ((operand.actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0) access = AccessKind::write;
  }
}

Access Site::string_access(const gates::Registers& registers, Address start, AccessKind use) const {
  constexpr Address backwards = 0x400;
  const Address count = repeats ? std::min<Address>(registers.rcx, UINT32_MAX / size) : 1;
  const auto bytes = static_cast<std::uint32_t>(count * size);
  return {(registers.flags & backwards) != 0 ? start - (bytes - size) : start, bytes, use};
}

Address CodeCache::start() const { return address_of(memory_.code.data()); }

CodeCache& CodeCache::of(bool leaves_a_trail, bool checks_hidden_values) {
  static std::array<Memory, 4> memories;
  static std::array<CodeCache*, 4> caches{};
  const std::size_t kind = (leaves_a_trail ? 1 : 0) + (checks_hidden_values ? 2 : 0);
  if (caches[kind] == nullptr)
    caches[kind] = new CodeCache(memories[kind], leaves_a_trail, checks_hidden_values);
  return *caches[kind];
}

CodeCache::CodeCache(Memory& memory, bool leaves_a_trail, bool checks_hidden_values)
    : leaves_a_trail_(leaves_a_trail),
      checks_hidden_values_(checks_hidden_values),
      memory_(memory),
      out_(start()) {
  if (mprotect(memory_.code.data(), memory_.code.size(), PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
    throw_system_error("cannot make memory for the copies of checked code executable");
  out_.load(Assembler::rcx, rouse_spilled_rcx);
  write_aside({Site::Kind::lookup}, rouse_aside);
  gate_return = out_.here();
  write_return(0, false);
  constexpr std::int32_t red_zone = 128;
  interrupt_return = out_.here();
  write_return(red_zone, false);
}

bool CodeCache::has_room() const {
  constexpr std::size_t most_sites = (std::size_t{1} << 23U) - 0x10000;
  return out_.here() + layout::mebibyte < start() + memory_.code.size() &&
         sites_.size() < most_sites;
}

void CodeCache::add_entry(Address code, Address copy) {
  const auto entry = static_cast<std::uint32_t>(out_.here() - start());
  out_.load(Assembler::rax, jump_target);
  out_.set(Assembler::rcx, -code);
  out_.bytes({0x48, 0x8d, 0x0c, 0x01});  // lea (%rcx,%rax), %rcx
  out_.bytes({0xe3, 5});                 // jrcxz, which needs no flag
  out_.jump(start() + std::exchange(memory_.chains[code & 0xffffU], entry));
  out_.load(Assembler::rax, rouse_spilled_rax);
  out_.load(Assembler::rcx, rouse_spilled_rcx);
  out_.jump(copy);
}

Address CodeCache::original_of(Address copy) const {
  if (!Range{start(), out_.here()}.contains(copy)) return copy;
  const auto after =
      std::partition_point(originals_.begin(), originals_.end(),
                           [&](const Original& known) { return known.copy <= copy; });
  return after == originals_.begin() ? copy : after[-1].code;
}

void CodeCache::write_aside(const Site& site, void (*gate)()) {
  out_.store(rouse_spilled_rsp, Assembler::rsp);
  out_.point(Assembler::rsp, address_of(rouse_side_stack.data()) + rouse_side_stack.size());
  out_.push(static_cast<std::uint32_t>(sites_.size() << 8U | (site.size & 0xffU)));
  sites_.push_back(site);
  out_.call(address_of(gate));
  out_.load(Assembler::rsp, rouse_spilled_rsp);
  out_.load(Assembler::rax, rouse_spilled_rax);
}

void CodeCache::write_spills() {
  out_.store(rouse_spilled_rax, Assembler::rax);
  out_.store(rouse_spilled_rcx, Assembler::rcx);
}

void CodeCache::write_dispatch() {
  out_.store(jump_target, Assembler::rax);
  out_.bytes({0x0f, 0xb7, 0xc8});  // movzwl %ax, %ecx
  out_.point(Assembler::rax, start());
  out_.bytes({0x8b, 0x8c, 0x88});  // mov chains(%rax,%rcx,4), %ecx
  out_.value(-static_cast<std::int32_t>(sizeof memory_.chains));
  out_.bytes({0x48, 0x8d, 0x04, 0x08});  // lea (%rax,%rcx), %rax
  out_.bytes({0xff, 0xe0});              // jmp *%rax
}

void CodeCache::write_return(std::int32_t released, bool notes_height) {
  write_spills();
  out_.bytes({0x58});  // pop %rax
  if (released != 0) out_.move_stack(released);
  if (notes_height) {
    out_.on_variable(0x3b, Assembler::rsp,
                     address_of(&highest_return));  // cmp; no flag outlives a call
    out_.bytes({0x76, 7});                          // jbe
    out_.store(highest_return, Assembler::rsp);
  }
  write_dispatch();
}

Address CodeCache::sought() { return jump_target; }

Address CodeCache::take_highest_return() { return std::exchange(highest_return, 0); }

}  // namespace rouse::core
