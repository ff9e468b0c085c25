#pragma once

// The processor's registers, and code that a signal has interrupted.

#include <elf.h>
#include <ucontext.h>

#include <array>

#include "core/base/types.hpp"

namespace rouse::core::processor {

inline constexpr unsigned dwarf_frame_pointer = 6;
inline constexpr unsigned dwarf_stack_pointer = 7;
/// In the order of Frame::registers.
inline constexpr std::array<unsigned, 6> dwarf_preserved{3, 6, 12, 13, 14, 15};

bool can_run(const Elf64_Ehdr& header);

/// `call` is a slot of the linkage table, `table` one of the offset table, and `word` a variable.
enum class Relocation { other, call, table, word, copy, tls_descriptor };
Relocation relocation_of(const Elf64_Rela& relocation);

/// The address of the calling thread's variable.
Address follow_tls_descriptor(Address descriptor);

Address stack_pointer(const ucontext_t& context);

/// What is left of `while (!flag);` once the compiler has hoisted the read.
bool is_jumping_to_itself(const ucontext_t& context);
/// Makes the interrupted code call this function when it goes on.
void divert(ucontext_t& context, void (*function)());

/// Moves to where the stack can be walked from: out of a copy, and, if the fault at this address
/// was a call to nowhere, which has no frame, back inside the call instruction.
void prepare_backtrace(ucontext_t& context, Address fault);

/// memmove and memset as single instructions, which the translator sees as whole ranges.
[[gnu::always_inline]] inline void move_bytes(void* to, const void* from, std::size_t size) {
  if (address_of(to) - address_of(from) >= size) {
    asm volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
    return;
  }
  to = static_cast<char*>(to) + size - 1;
  from = static_cast<const char*>(from) + size - 1;
  asm volatile("std; rep movsb; cld" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
}
[[gnu::always_inline]] inline void fill_bytes(void* to, int byte, std::size_t size) {
  asm volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(byte) : "memory");
}

}  // namespace rouse::core::processor
