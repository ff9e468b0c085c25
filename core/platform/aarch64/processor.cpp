#include "core/platform/processor.hpp"

#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>

#include "core/platform/debugger.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core::processor {
namespace {

constexpr int link_register = 30;

}  // namespace

bool can_run(const Elf64_Ehdr& header) {
  return header.e_ident[EI_CLASS] == ELFCLASS64 && header.e_machine == EM_AARCH64;
}

const unsigned relative_relocation = R_AARCH64_RELATIVE;

Relocation relocation_of(const Elf64_Rela& relocation) {
  switch (ELF64_R_TYPE(relocation.r_info)) {
    case R_AARCH64_JUMP_SLOT:
      return Relocation::call;
    case R_AARCH64_GLOB_DAT:
      return Relocation::table;
    case R_AARCH64_ABS64:
      return Relocation::word;
    case R_AARCH64_IRELATIVE:
      return Relocation::indirect;
    case R_AARCH64_COPY:
      return Relocation::copy;
    case R_AARCH64_TLSDESC:
      return Relocation::tls_descriptor;
    default:
      return Relocation::other;
  }
}

Address follow_tls_descriptor(Address descriptor) {
  const Address offset = (*pointer_to<Address (*)(Address)>(descriptor))(descriptor);
  return address_of(__builtin_thread_pointer()) + offset;
}

Address stack_pointer(const ucontext_t& context) { return context.uc_mcontext.sp; }

bool is_jumping_to_itself(const ucontext_t& context) {
  constexpr std::uint32_t jump = 0x14000000;
  const Address code = context.uc_mcontext.pc;
  // A call to a refused import can be interrupted before it faults.
  return code >= layout::page_size && !layout::arena.contains(code) &&
         *pointer_to<std::uint32_t>(code) == jump;
}

void divert(ucontext_t& context, void (*function)()) {
  context.uc_mcontext.regs[link_register] = context.uc_mcontext.pc + sizeof(std::uint32_t);
  context.uc_mcontext.pc = address_of(function);
}

void prepare_backtrace(ucontext_t& context, Address fault) {
  if (fault == context.uc_mcontext.pc)
    context.uc_mcontext.pc = context.uc_mcontext.regs[link_register] - sizeof(std::uint32_t);
}

}  // namespace rouse::core::processor

namespace rouse::core::debugger {

const std::array<const char*, 2> trap_values{"$x2", "$x3"};

// A signal, since gdb does not step past a brk.
void trap(Address first, Address second) { syscall(SYS_kill, getpid(), SIGTRAP, first, second); }

}  // namespace rouse::core::debugger
