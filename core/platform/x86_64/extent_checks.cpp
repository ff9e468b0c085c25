#include "core/platform/x86_64/extent_checks.hpp"

#include <utility>

#include "core/platform/derived_access.hpp"
#include "core/platform/layout.hpp"
#include "core/platform/thread_storage.hpp"

namespace rouse::core {
namespace {

/// They are static, so that copies can address them. If there are too few, sites share them.
std::array<Clearance, std::size_t{1} << 16U> clearances;
std::size_t clearances_made = 0;
std::vector<Clearance*> given_clearances;
std::array<Address, 2> spilled_terms;
/// The guard of a clearance that depends on no frame.
const Address constant_guard = 0;

unsigned number_of(ZydisRegister whole) {
  return static_cast<std::uint8_t>(ZydisRegisterGetId(whole));
}

}  // namespace

Address ExtentChecks::jump_if(unsigned number, Assembler::Condition condition,
                              const Address& bound) {
  out_.on_variable(0x3b, number, address_of(&bound));  // cmp
  return out_.jump_if(condition);
}

void ExtentChecks::write(const Derivation& access, Address code) {
  Clearance& clearance = clearances[clearances_made++ % clearances.size()];
  Aside aside{access, {.kind = Site::Kind::derived, .code = code, .size = access.size}};
  aside.site.field = address_of(&clearance);
  aside.site.stride = access.stride;
  aside.site.global = access.global;
  std::vector<Address>& misses = aside.jumps;
  out_.store(rouse_spilled_rax, Assembler::rax);
  if (access.stride == 0 && access.global == 0) {
    const unsigned base = number_of(access.base);
    const unsigned other = access.scale == 1 ? number_of(access.index) : base;
    Address if_cleared = 0;
    if (other != base) {
      const Address if_below = jump_if(other, Assembler::below, clearance.least_base);
      if_cleared = jump_if(other, Assembler::not_above, clearance.greatest_base);
      Assembler::aim(if_below, out_.here());
    }
    misses.push_back(jump_if(base, Assembler::below, clearance.least_base));
    misses.push_back(jump_if(base, Assembler::above, clearance.greatest_base));
    if (if_cleared != 0) Assembler::aim(if_cleared, out_.here());
  }
  out_.compute(access.base, access.index, access.scale, access.offset);
  misses.push_back(jump_if(Assembler::rax, Assembler::below, clearance.least_start));
  misses.push_back(jump_if(Assembler::rax, Assembler::above, clearance.greatest_start));
  misses.push_back(jump_if(Assembler::rsp, Assembler::above, clearance.greatest_stack_pointer));
  out_.load(Assembler::rax, clearance.guard);
  out_.bytes({0x48, 0x8b, 0x00});  // mov (%rax), %rax
  misses.push_back(jump_if(Assembler::rax, Assembler::not_equal, clearance.guarded));
  aside.resumed = out_.here();
  out_.load(Assembler::rax, rouse_spilled_rax);
  asides_.push_back(aside);
}

void ExtentChecks::write_asides() {
  static_assert(layout::size_below_top == 1U << 30U && layout::slot_size == std::size_t{32} << 30U);
  for (const Aside& aside : asides_) {
    const Derivation& access = aside.access;
    const auto compute = [&] {
      out_.load(Assembler::rax, rouse_spilled_rax);
      out_.compute(access.base, access.index, access.scale, access.offset);
    };
    cache_.note_original(aside.site.code);
    for (const Address field : aside.jumps) Assembler::aim(field, out_.here());
    // A block of the heap has gaps around it, which the access filter knows.
    compute();
    out_.bytes({0x48, 0xc1, 0xe8, 30, 0x3d});  // shr $30, %rax; cmp with %eax
    out_.value(static_cast<std::uint32_t>(layout::arena.begin >> 30U));
    out_.bytes({0x72, 8, 0xa8, 31});  // jb past the jump; test $31, %al
    Assembler::aim(out_.jump_if(Assembler::not_equal), aside.resumed);
    out_.load(Assembler::rax, rouse_spilled_rax);
    out_.store(spilled_terms[0], number_of(access.base));
    out_.store(spilled_terms[1], number_of(access.scale == 1 ? access.index : access.base));
    out_.store(rouse_spilled_rbp, Assembler::rbp);
    compute();
    cache_.write_aside(aside.site, rouse_aside);
    out_.jump(aside.resumed);
  }
}

std::optional<Request> ExtentChecks::serve(const Site& site, Address start) {
  const bool walks = site.stride != 0;
  const Address only_base = walks ? start - site.stride : site.global;
  const DerivedAccess access{{start, start + site.size},
                             only_base != 0 ? std::array<Address, 2>{only_base} : spilled_terms,
                             walks,
                             {site.code, rouse_spilled_rsp, rouse_spilled_rbp}};
  Clearance& clearance = *pointer_to<Clearance>(site.field);
  if (std::exchange(clearance, {}).guard == 0) given_clearances.push_back(&clearance);
  const std::optional<Request> failure = extent_listener(extent_context, access, clearance);
  if (clearance.guard == 0) clearance.guard = address_of(&constant_guard);
  clearance.greatest_stack_pointer =
      layout::stack(running_slot).contains(clearance.guard) ? clearance.guard : ~Address{0};
  return failure;
}

void ExtentChecks::revoke_clearances() {
  for (Clearance* clearance : given_clearances) *clearance = {};
  given_clearances.clear();
}

}  // namespace rouse::core
