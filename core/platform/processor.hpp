#pragma once

#include <cerrno>
#include <cfenv>

// The processor's registers, and code that a signal has interrupted.

#include <elf.h>
#include <ucontext.h>

#include "core/base/types.hpp"

#ifdef __aarch64__
#include "core/platform/aarch64/traits.hpp"
#else
#include "core/platform/x86_64/traits.hpp"
#endif

namespace rouse::core::processor {

/// A fiber shares errno and the floating-point status with the engine. Work whose result the engine
/// keeps must change neither, or a run would depend on the runs before it.
class KeptStatus {
 public:
  KeptStatus() { std::fegetexceptflag(&flags_, FE_ALL_EXCEPT); }
  KeptStatus(const KeptStatus&) = delete;
  KeptStatus& operator=(const KeptStatus&) = delete;
  ~KeptStatus() {
    std::fesetexceptflag(&flags_, FE_ALL_EXCEPT);
    errno = error_;
  }

 private:
  int error_ = errno;
  std::fexcept_t flags_{};
};

bool can_run(const Elf64_Ehdr& header);

/// `call` is a slot of the linkage table, `table` one of the offset table, and `word` a variable.
enum class Relocation { other, call, table, word, copy, tls_descriptor, tls_offset, indirect };
/// The type of a relocation that only adds the file's base address.
extern const unsigned relative_relocation;
Relocation relocation_of(const Elf64_Rela& relocation);

/// The address of the calling thread's variable.
Address follow_tls_descriptor(Address descriptor);

Address stack_pointer(const ucontext_t& context);

/// Whether the interrupted instruction is a jump to itself. That is all that is left of `while
/// (!flag);` once the compiler has hoisted the read.
bool is_jumping_to_itself(const ucontext_t& context);
/// Makes the interrupted code call this function when it goes on.
void divert(ucontext_t& context, void (*function)());

/// Changes the context so that its stack can be walked. An address in a copy becomes the
/// original's. If the fault was a call to an invalid address, which has no frame, the context goes
/// back into the call instruction.
void prepare_backtrace(ucontext_t& context, Address fault);

}  // namespace rouse::core::processor
