#include "core/image/file_edits.hpp"

#include <algorithm>
#include <cstring>

#include "core/platform/processor.hpp"

namespace rouse::core::file_edits {
namespace {

char* place_of_text(const ElfCopy& copy, const Elf64_Dyn& entry) {
  const auto names = copy.contents<char>(".dynstr");
  if (entry.d_un.d_val >= names.size()) throw copy.damaged();
  return &names[entry.d_un.d_val];
}

void weaken(Elf64_Sym& symbol, unsigned type) { symbol.st_info = ELF64_ST_INFO(STB_WEAK, type); }

}  // namespace

std::string text_of(const ElfCopy& copy, const Elf64_Dyn& entry) {
  return place_of_text(copy, entry);
}

// The dynamic linker ignores this tag, so it serves to blank an entry out.
void drop(Elf64_Dyn& entry) { entry.d_tag = DT_CHECKSUM; }

bool is_executable(const ElfCopy& copy) {
  if (copy.header().e_type != ET_EXEC && copy.header().e_type != ET_DYN)
    throw Error(copy.path() + " is not linked; name a source file, and put this one after --");
  if (std::ranges::count(copy.segments(), PT_INTERP, &Elf64_Phdr::p_type) > 0) return true;
  const auto is_position_independent = [](const Elf64_Dyn& entry) {
    return entry.d_tag == DT_FLAGS_1 && (entry.d_un.d_val & DF_1_PIE) != 0;
  };
  if (copy.header().e_type == ET_EXEC ||
      std::ranges::any_of(copy.contents<Elf64_Dyn>(".dynamic"), is_position_independent))
    throw Error(copy.path() +
                " is linked statically, so rouse cannot take over its C library; link it without "
                "-static");
  return false;
}

std::vector<CopiedVariable> make_shared_object(const ElfCopy& copy) {
  copy.header().e_type = ET_DYN;
  for (Elf64_Dyn& entry : copy.contents<Elf64_Dyn>(".dynamic")) {
    if (entry.d_tag == DT_FLAGS_1) entry.d_un.d_val &= ~Elf64_Xword{DF_1_PIE};
  }
  copy.for_each_symbol(".dynsym", [&](Elf64_Sym& symbol, std::string_view name) {
    // An import whose address is taken has that of its stub, which would then be bound to itself.
    if (symbol.st_shndx == SHN_UNDEF) symbol.st_value = 0;
    if (symbol.st_shndx != SHN_UNDEF && name.starts_with("__interceptor_"))
      throw Error(copy.path() + " holds a sanitizer's runtime; build it without");
  });
  std::vector<CopiedVariable> copies;
  const auto symbols = copy.contents<Elf64_Sym>(".dynsym");
  for (Elf64_Rela& relocation : copy.contents<Elf64_Rela>(".rela.dyn")) {
    // The dynamic linker would need the library's block at a fixed offset, and has little room
    // there.
    if (processor::relocation_of(relocation) == processor::Relocation::tls_offset &&
        ELF64_R_SYM(relocation.r_info) != 0)
      relocation.r_info = ELF64_R_INFO(ELF64_R_SYM(relocation.r_info), 0);
    if (processor::relocation_of(relocation) != processor::Relocation::copy) continue;
    if (ELF64_R_SYM(relocation.r_info) >= symbols.size()) throw copy.damaged();
    const Elf64_Sym& symbol = symbols[ELF64_R_SYM(relocation.r_info)];
    copies.push_back({text_of(copy, {DT_NULL, {symbol.st_name}}),
                      {relocation.r_offset, relocation.r_offset + symbol.st_size}});
    relocation.r_info = 0;
  }
  return copies;
}

Address hide_constructors(const ElfCopy& copy) {
  const auto entries = copy.contents<Elf64_Dyn>(".dynamic");
  if (entries.empty()) throw copy.damaged();
  Address initialiser = 0;
  for (Elf64_Dyn& entry : entries) {
    if (entry.d_tag == DT_INIT) initialiser = entry.d_un.d_ptr;
    if (entry.d_tag == DT_INIT || entry.d_tag == DT_FINI) drop(entry);
    if (entry.d_tag == DT_INIT_ARRAYSZ || entry.d_tag == DT_FINI_ARRAYSZ ||
        entry.d_tag == DT_PREINIT_ARRAYSZ)
      entry.d_un.d_val = 0;
  }
  return initialiser;
}

std::vector<Address> hide_resolvers(const ElfCopy& copy) {
  std::vector<Address> resolvers;
  copy.for_each_symbol(".dynsym", [&](Elf64_Sym& symbol, std::string_view /*name*/) {
    if (ELF64_ST_TYPE(symbol.st_info) != STT_GNU_IFUNC) return;
    symbol.st_info = ELF64_ST_INFO(ELF64_ST_BIND(symbol.st_info), STT_FUNC);
    if (symbol.st_shndx != SHN_UNDEF) resolvers.push_back(symbol.st_value);
  });
  for (const char* table : {".rela.dyn", ".rela.plt"}) {
    for (Elf64_Rela& relocation : copy.contents<Elf64_Rela>(table)) {
      if (processor::relocation_of(relocation) != processor::Relocation::indirect) continue;
      relocation.r_info = ELF64_R_INFO(0, processor::relative_relocation);
      resolvers.push_back(relocation.r_addend);
    }
  }
  return resolvers;
}

bool weaken_runtime_imports(const ElfCopy& copy) {
  bool is_instrumented = false;
  copy.for_each_symbol(".dynsym", [&](Elf64_Sym& symbol, std::string_view name) {
    if (symbol.st_shndx != SHN_UNDEF) return;
    if (is_runtime_import(name)) weaken(symbol, STT_FUNC);
    is_instrumented = is_instrumented || name == "__tsan_init";
  });
  return is_instrumented;
}

std::vector<std::string> weaken_all_imports(const ElfCopy& copy) {
  std::vector<std::string> names;
  copy.for_each_symbol(".dynsym", [&](Elf64_Sym& symbol, std::string_view name) {
    // One with a version belongs to a library that the file names, and so is found.
    const auto versions = copy.contents<Elf64_Half>(".gnu.version");
    const std::size_t index = &symbol - copy.contents<Elf64_Sym>(".dynsym").data();
    if (symbol.st_shndx != SHN_UNDEF || ELF64_ST_BIND(symbol.st_info) != STB_GLOBAL ||
        ELF64_ST_TYPE(symbol.st_info) == STT_TLS ||
        (index < versions.size() && versions[index] > VER_NDX_GLOBAL))
      return;
    weaken(symbol, ELF64_ST_TYPE(symbol.st_info));
    names.emplace_back(name);
  });
  return names;
}

std::string give_own_name(const ElfCopy& copy) {
  static unsigned count = 0;
  std::string alias = "@" + std::to_string(++count);
  // The file may have no name to overwrite, but it needs neither an entry point nor DT_SYMENT. So
  // the name goes where the entry point was, and DT_SYMENT becomes the entry that points to it.
  Elf64_Addr& room = copy.header().e_entry;
  room = 0;
  alias.copy(reinterpret_cast<char*>(&room), sizeof room - 1);
  const auto first = std::ranges::find(copy.segments(), PT_LOAD, &Elf64_Phdr::p_type);
  if (first == copy.segments().end() || first->p_offset != 0) throw copy.damaged();
  const Address place = first->p_vaddr + offsetof(Elf64_Ehdr, e_entry);
  for (Elf64_Dyn& entry : copy.contents<Elf64_Dyn>(".dynamic")) {
    if (entry.d_tag == DT_SONAME || entry.d_tag == DT_SYMENT)
      entry = {DT_SONAME, {place - copy.section(".dynstr").sh_addr}};
  }
  return alias;
}

void rename_need(const ElfCopy& copy, const Elf64_Dyn& entry, const std::string& alias) {
  char* name = place_of_text(copy, entry);
  if (std::strlen(name) < alias.size())
    throw Error(copy.path() + " needs " + name + ", whose name is too short for rouse to replace");
  std::memcpy(name, alias.c_str(), alias.size() + 1);
}

}  // namespace rouse::core::file_edits
