#include "core/platform/imports.hpp"

#include <dlfcn.h>
#include <elf.h>
#include <sys/mman.h>

#include <algorithm>
#include <map>
#include <span>

#include "core/base/error.hpp"
#include "core/platform/images.hpp"
#include "core/platform/processor.hpp"

namespace rouse::core {
namespace {

using processor::Relocation;

/// A relocation with its symbol.
struct SymbolUse {
  Relocation kind;
  const Elf64_Sym& symbol;
  const char* name;
  Address& slot;
  Word addend;
  bool is_switched_off;

  [[nodiscard]] bool is_own() const { return symbol.st_shndx != SHN_UNDEF; }
  [[nodiscard]] bool is_pointer() const {
    return symbol.st_name != 0 &&
           (kind == Relocation::call || kind == Relocation::table || kind == Relocation::word);
  }
};

template <class Visit>
void for_each_use(const Image& image, const Visit& visit) {
  const auto* symbols = pointer_to<Elf64_Sym>(dynamic_address(image, DT_SYMTAB));
  const char* names = pointer_to<char>(dynamic_address(image, DT_STRTAB));
  for (const auto& [table, size] : {std::pair{DT_RELA, DT_RELASZ}, {DT_JMPREL, DT_PLTRELSZ}}) {
    for (const Elf64_Rela& relocation :
         std::span{pointer_to<Elf64_Rela>(dynamic_address(image, table)),
                   dynamic_value(image, size) / sizeof(Elf64_Rela)}) {
      const Elf64_Sym& symbol = symbols[ELF64_R_SYM(relocation.r_info)];
      visit(SymbolUse{processor::relocation_of(relocation), symbol, names + symbol.st_name,
                      *pointer_to<Address>(image.bias + relocation.r_offset), relocation.r_addend,
                      ELF64_R_TYPE(relocation.r_info) == 0});
    }
  }
}

class Unprotected {
 public:
  explicit Unprotected(const Image& image) : pages_(image.relro) {
    if (dynamic_value(image, DT_FLAGS) & DF_TEXTREL)
      throw Error(image.path + " has relocations in its code; build it with -fPIC");
    if (pages_.size() > 0 &&
        mprotect(pointer_to(pages_.begin), pages_.size(), PROT_READ | PROT_WRITE) != 0)
      throw_system_error("cannot rebind the imports of " + image.path);
  }
  Unprotected(const Unprotected&) = delete;
  Unprotected& operator=(const Unprotected&) = delete;
  ~Unprotected() { mprotect(pointer_to(pages_.begin), pages_.size(), PROT_READ); }

 private:
  Range pages_;
};

/// An executable that takes a function's address exports its own stub under that name.
Address look_up(const Image& image, const char* name) {
  const Address found = address_of(dlsym(RTLD_DEFAULT, name));
  return image.extent.contains(found) ? address_of(dlsym(RTLD_NEXT, name)) : found;
}

/// The address of a thread-local variable for this thread, by the word that is to hold its offset.
std::map<Address, Address> imported_thread_locals;

}  // namespace

void rebind_imports(const Image& image, bool has_run,
                    const std::function<Address(const Import&)>& resolve) {
  const Unprotected unprotected(image);
  for_each_use(image, [&](const SymbolUse& use) {
    if (!use.is_pointer() || use.addend != 0 || (use.is_own() && use.kind != Relocation::call))
      return;
    if (has_run && use.kind == Relocation::word &&
        use.slot != address_of(dlsym(RTLD_DEFAULT, use.name)))
      return;
    const bool is_lazy =
        use.kind == Relocation::call && !use.is_own() && image.extent.contains(use.slot);
    use.slot = resolve({use.name, is_lazy ? look_up(image, use.name) : use.slot,
                        ELF64_ST_TYPE(use.symbol.st_info) == STT_OBJECT, use.is_own()});
  });
}

void redirect_symbols(const Image& image,
                      const std::function<Address(const char*, Address)>& choose) {
  const Unprotected unprotected(image);
  for_each_use(image, [&](const SymbolUse& use) {
    if (use.is_pointer() && ELF64_ST_VISIBILITY(use.symbol.st_other) == STV_DEFAULT)
      use.slot = choose(use.name, use.slot - use.addend) + use.addend;
  });
}

std::map<Address, std::string_view> names_of_slots(const Image& image) {
  std::map<Address, std::string_view> names;
  for_each_use(image, [&](const SymbolUse& use) {
    if (use.is_pointer() && use.kind != Relocation::word) names[address_of(&use.slot)] = use.name;
  });
  return names;
}

std::vector<Address> functions_in_data(const Image& image) {
  std::vector<Address> functions;
  for_each_use(image, [&](const SymbolUse& use) {
    const Address target = image.bias + use.symbol.st_value + use.addend;
    if (use.kind != Relocation::call && use.kind != Relocation::table &&
        image.code.contains(target))
      functions.push_back(target);
  });
  return functions;
}

std::vector<Address> words_bound_to(const Image& image, std::span<const Address> targets) {
  std::vector<Address> words;
  for_each_use(image, [&](const SymbolUse& use) {
    if (!use.is_switched_off && std::ranges::binary_search(targets, use.slot))
      words.push_back(address_of(&use.slot));
  });
  return words;
}

void overwrite(const Image& image, Range bytes, const void* content) {
  const Unprotected unprotected(image);
  std::memcpy(pointer_to(bytes.begin), content, bytes.size());
}

void find_imported_thread_locals(const Image& image, void* handle) {
  for_each_use(image, [&](const SymbolUse& use) {
    if (!use.is_switched_off || ELF64_ST_TYPE(use.symbol.st_info) != STT_TLS) return;
    const Address variable = address_of(dlsym(handle, use.name));
    if (variable == 0 && ELF64_ST_BIND(use.symbol.st_info) != STB_WEAK)
      throw Error(std::string("undefined reference to ") + use.name + " in " + image.path);
    if (variable != 0) imported_thread_locals[address_of(&use.slot)] = variable + use.addend;
  });
}

std::vector<TlsDescriptor> tls_descriptors(const Image& image) {
  std::vector<TlsDescriptor> descriptors;
  for_each_use(image, [&](const SymbolUse& use) {
    if (use.kind != Relocation::tls_descriptor) return;
    // The dynamic linker's own function knows which object has the variable.
    static std::map<Address, Address> variables;
    const auto [entry, is_new] = variables.try_emplace(address_of(&use.slot));
    if (is_new) entry->second = processor::follow_tls_descriptor(entry->first);
    descriptors.push_back({entry->first, entry->second});
  });
  for (const auto& [slot, variable] : imported_thread_locals) {
    if (image.extent.contains(slot)) descriptors.push_back({slot, variable, true});
  }
  return descriptors;
}

}  // namespace rouse::core
