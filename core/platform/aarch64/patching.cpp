#include "core/platform/aarch64/patching.hpp"

#include <sys/mman.h>

#include "core/base/error.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core {

void* open_for_patches(Range code, std::size_t size) {
  constexpr int any_use = PROT_READ | PROT_WRITE | PROT_EXEC;
  const Range pages{layout::page_start(code.begin), layout::page_end(code.end)};
  if (mprotect(pointer_to(pages.begin), pages.size(), any_use) != 0)
    throw_system_error("cannot patch the checked code");
  for (Address distance = layout::mebibyte; distance < 100 * layout::mebibyte;
       distance += layout::mebibyte) {
    for (const Address place : {pages.begin - distance, pages.end + distance}) {
      void* got = mmap(pointer_to(place), size, any_use, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      if (got == pointer_to(place)) return got;
      munmap(got, size);
    }
  }
  throw Error("cannot find room near the checked code for its patches");
}

void aim(Instruction& instruction, Pattern kind, Range new_code) {
  const Address place = address_of(&instruction);
  instruction = kind.bits | ((new_code.begin - place) >> 2U & ~kind.mask);
  for (const Range& changed : {new_code, Range{place, place + sizeof instruction}})
    __builtin___clear_cache(pointer_to<char>(changed.begin), pointer_to<char>(changed.end));
}

}  // namespace rouse::core
