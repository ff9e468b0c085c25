// The functions of <ucontext.h> are glibc's own. They are translated as a prebuilt library is, so
// their accesses are watched, their switches are followed, and their system calls reach the model.

#include "primitives/posix/threads/fibers.hpp"

#include "primitives/posix/process/lifecycle.hpp"

namespace rouse::posix {

void add_fibers(core::Program& program, Bindings& bindings) {
  if (!core::processor::has_translator) return;
  for (const char* name : {"getcontext", "setcontext", "swapcontext", "makecontext"}) {
    void* real = dlsym(RTLD_DEFAULT, name);
    bindings.add(name, real);
    program.watched_host_code.push_back(core::c_library::extent_of_function(real));
  }
  // A context with no successor ends in the C library's own call of this.
  program.stand_ins.emplace_back(core::address_of(dlsym(RTLD_DEFAULT, "exit")),
                                 core::address_of(exit_program));
}

}  // namespace rouse::posix
