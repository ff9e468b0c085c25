// The plain reads and writes of instrumented code.

#include <string>

#include "core/guest/plain_points.hpp"
#include "primitives/posix/runtime.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {

void bind_plain_accesses(Bindings& bindings) {
  using core::AccessKind;
  for (const std::size_t size : {1, 2, 4, 8, 16}) {
    for (const std::string prefix :
         {"__tsan_", "__tsan_unaligned_", "__tsan_volatile_", "__tsan_unaligned_volatile_"}) {
      const auto add = [&](const char* name, AccessKind kind) {
        const bool is_volatile = prefix.ends_with("volatile_");
        bindings.add(prefix + name + std::to_string(size),
                     core::pointer_to(core::access_hooks::fixed_size(size, kind, is_volatile)));
      };
      add("read", AccessKind::read);
      add("write", AccessKind::write);
    }
  }
  bindings.add("__tsan_read_range", note_read);
  bindings.add(
      "__tsan_write_range", +[](void* address, std::size_t size) {
        if (core::plain_points::outlives_process(core::address_of(address))) [[unlikely]]
          os::meet_interruptions_at_write();
        note_write(address, size);
      });
  bindings.add(
      "__tsan_vptr_read", +[](void** pointer) { note_read(pointer, sizeof(void*)); });
  // A destructor stores the pointer that is already there, which nobody can notice.
  bindings.add(
      "__tsan_vptr_update", +[](void** pointer, void* next) {
        if (*pointer == next) return core::access_hooks::excuse_write(pointer, sizeof(void*));
        note_write(pointer, sizeof(void*));
      });
  bindings.add(
      {"__tsan_init", "__tsan_func_entry", "__tsan_func_exit", "__tsan_ignore_thread_begin",
       "__tsan_ignore_thread_end"},
      +[] {});
}

}  // namespace rouse::posix
