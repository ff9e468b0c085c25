#include "core/platform/imports.hpp"

#include <dlfcn.h>
#include <elf.h>
#include <sys/mman.h>

#include <span>

#include "core/base/error.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {
namespace {

std::span<const Elf64_Rela> relocations(const Image& image, int table, int size) {
  return {pointer_to<Elf64_Rela>(dynamic_address(image, table)),
          dynamic_value(image, size) / sizeof(Elf64_Rela)};
}

void protect_relro(const Image& image, int protection) {
  if (image.relro.size() > 0 &&
      mprotect(pointer_to(image.relro.begin), image.relro.size(), protection) != 0) {
    throw_system_error("cannot rebind the imports of " + image.path);
  }
}

/// An executable that takes a function's address exports its own stub under that name.
Address look_up(const Image& image, const char* name) {
  const Address found = address_of(dlsym(RTLD_DEFAULT, name));
  return image.extent.contains(found) ? address_of(dlsym(RTLD_NEXT, name)) : found;
}

void rebind(const Image& image, const Elf64_Rela& relocation,
            const std::function<Address(const Import&)>& resolve) {
  const auto type = ELF64_R_TYPE(relocation.r_info);
  if (type == R_X86_64_TLSDESC) {
    throw Error(image.path +
                " uses TLS descriptors, which rouse does not support; build it with "
                "-mtls-dialect=gnu");
  }
  if (type != R_X86_64_JUMP_SLOT && type != R_X86_64_GLOB_DAT && type != R_X86_64_64) return;
  const Elf64_Sym& symbol =
      pointer_to<Elf64_Sym>(dynamic_address(image, DT_SYMTAB))[ELF64_R_SYM(relocation.r_info)];
  const bool is_own = symbol.st_shndx != SHN_UNDEF;
  if ((is_own && type != R_X86_64_JUMP_SLOT) || symbol.st_name == 0 || relocation.r_addend != 0)
    return;

  const char* name = pointer_to<char>(dynamic_address(image, DT_STRTAB)) + symbol.st_name;
  Address& slot = *pointer_to<Address>(image.bias + relocation.r_offset);
  const bool is_data = ELF64_ST_TYPE(symbol.st_info) == STT_OBJECT;
  const bool is_lazy = type == R_X86_64_JUMP_SLOT && !is_own && image.extent.contains(slot);
  // A pointer variable that started as this import may have been assigned to since.
  if (type == R_X86_64_64 && slot != address_of(dlsym(RTLD_DEFAULT, name))) return;
  slot = resolve({name, is_lazy ? look_up(image, name) : slot, is_data, is_own});
}

}  // namespace

void rebind_imports(const Image& image, const std::function<Address(const Import&)>& resolve) {
  protect_relro(image, PROT_READ | PROT_WRITE);
  for (const auto& table :
       {relocations(image, DT_RELA, DT_RELASZ), relocations(image, DT_JMPREL, DT_PLTRELSZ)}) {
    for (const Elf64_Rela& relocation : table) rebind(image, relocation, resolve);
  }
  protect_relro(image, PROT_READ);
}

}  // namespace rouse::core
