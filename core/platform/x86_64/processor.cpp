#include "core/platform/processor.hpp"

#include <array>

#include "core/platform/debugger.hpp"
#include "core/platform/layout.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core::processor {

bool can_run(const Elf64_Ehdr& header) {
  return header.e_ident[EI_CLASS] == ELFCLASS64 && header.e_machine == EM_X86_64;
}

const unsigned relative_relocation = R_X86_64_RELATIVE;

Relocation relocation_of(const Elf64_Rela& relocation) {
  switch (ELF64_R_TYPE(relocation.r_info)) {
    case R_X86_64_JUMP_SLOT:
      return Relocation::call;
    case R_X86_64_GLOB_DAT:
      return Relocation::table;
    case R_X86_64_64:
      return Relocation::word;
    case R_X86_64_IRELATIVE:
      return Relocation::indirect;
    case R_X86_64_COPY:
      return Relocation::copy;
    case R_X86_64_TLSDESC:
      return Relocation::tls_descriptor;
    case R_X86_64_TPOFF64:
      return Relocation::tls_offset;
    default:
      return Relocation::other;
  }
}

// Not inlined, since the function may allocate and then keeps no vector register.
[[gnu::noinline]] Address follow_tls_descriptor(Address descriptor) {
  asm volatile("call *(%0); add %%fs:0, %0" : "+a"(descriptor) : : "memory", "cc");
  return descriptor;
}

Address stack_pointer(const ucontext_t& context) { return context.uc_mcontext.gregs[REG_RSP]; }

bool is_jumping_to_itself(const ucontext_t& context) {
  constexpr std::array<unsigned char, 2> jump{0xeb, 0xfe};
  const Address code = context.uc_mcontext.gregs[REG_RIP];
  // A call to a refused import can be interrupted before it faults.
  return code >= layout::page_size && !layout::arena.contains(code) &&
         *pointer_to<unsigned char>(code) == jump[0] &&
         *pointer_to<unsigned char>(code + 1) == jump[1];
}

void divert(ucontext_t& context, void (*function)()) {
  greg_t* registers = context.uc_mcontext.gregs;
  registers[REG_RSP] -= sizeof(greg_t);
  *pointer_to<greg_t>(registers[REG_RSP]) = registers[REG_RIP] + 1;
  registers[REG_RIP] = static_cast<greg_t>(address_of(function));
}

void prepare_backtrace(ucontext_t& context, Address fault) {
  greg_t* registers = context.uc_mcontext.gregs;
  registers[REG_RIP] = static_cast<greg_t>(translator::original_of(registers[REG_RIP]));
  if (fault != static_cast<Address>(registers[REG_RIP]) || !layout::in_stack(registers[REG_RSP]))
    return;
  registers[REG_RIP] = *pointer_to<greg_t>(registers[REG_RSP]) - 1;
  registers[REG_RSP] += sizeof(greg_t);
}

}  // namespace rouse::core::processor

namespace rouse::core::debugger {

const std::array<const char*, 2> trap_values{"$rdi", "$rsi"};

void trap(Address first, Address second) { asm volatile("int3" : : "D"(first), "S"(second)); }

}  // namespace rouse::core::debugger
