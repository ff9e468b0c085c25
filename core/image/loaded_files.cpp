#include "core/image/loaded_files.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "core/base/text.hpp"
#include "core/image/file_edits.hpp"
#include "core/image/fixed_addresses.hpp"
#include "core/platform/c_library.hpp"
#include "core/platform/imports.hpp"

namespace rouse::core {
namespace {

std::string file_name_of(const std::string& path) { return std::filesystem::path(path).filename(); }

[[noreturn]] void throw_load_error(const std::string& what) {
  constexpr std::string_view marker = "undefined symbol: ";
  const std::string reason = dlerror();
  const std::size_t at = reason.find(marker);
  if (at == std::string::npos) throw Error("cannot load " + what + ": " + reason);
  const std::string name = demangled(reason.substr(at + marker.size()));
  const bool is_standard =
      name.starts_with("std::") || name.find(" for std::") != std::string::npos;
  throw Error("undefined reference to " + name +
              (is_standard
                   ? "; a library may have been built for another C++ library, or a newer one"
                   : "; name the source file or the library that defines it too"));
}

void describe_loaded(const ElfCopy& copy, Address initialiser, LoadedFile& file) {
  const Address bias = file.image.bias;
  const auto add = [&](std::vector<Address>& list, std::string_view section) {
    // One that is null is the sanitizer's.
    for (const Address function : copy.loaded<Address>(file.image, section)) {
      if (function != 0) list.push_back(function);
    }
  };
  for (Address& resolver : file.resolvers) resolver += bias;
  add(file.constructors, ".preinit_array");
  if (initialiser != 0 && !file.is_instrumented) file.constructors.push_back(bias + initialiser);
  add(file.constructors, ".init_array");
  add(file.destructors, ".fini_array");
  copy.for_each_symbol(".symtab", [&](const Elf64_Sym& symbol, std::string_view name) {
    const Address begin = bias + symbol.st_value;
    if (name.starts_with("_ZGV")) file.guards.push_back(begin);
    if (ELF64_ST_TYPE(symbol.st_info) == STT_OBJECT && symbol.st_size > 0)
      file.statics.push_back({begin, begin + symbol.st_size});
  });
  std::ranges::sort(file.guards);
  std::ranges::sort(file.statics, {}, &Range::begin);
  for (CopiedVariable& variable : file.copies)
    variable.bytes = {variable.bytes.begin + bias, variable.bytes.end + bias};
}

}  // namespace

bool is_runtime_import(std::string_view name) {
  return name.starts_with("rouse_") || name.starts_with("__tsan_") ||
         name.starts_with("__ubsan_") || name == "__sanitizer_annotate_contiguous_container" ||
         (name.starts_with("__sanitizer_") && name.ends_with("_switch_fiber")) ||
         name.starts_with("__atomic_") || name.starts_with("Annotate") ||
         name.starts_with(c_library::c23_prefix);
}

const LoadedFile& LoadedFiles::load_program(const ElfCopy& copy) {
  program_ = &load(copy, search_, Use::program);
  join_up(0, *program_);
  fill_copies(*program_);
  return *program_;
}

const LoadedFile& LoadedFiles::load_executable(const std::string& path) {
  const ElfCopy copy(path);
  if (!file_edits::is_executable(copy)) throw Error(path + " is no executable");
  // The place of an executable's thread-local data is built into its code.
  if (std::ranges::count(copy.segments(), PT_TLS, &Elf64_Phdr::p_type) > 0 &&
      std::ranges::any_of(files_, [](const LoadedFile& other) {
        return other.image.is_executable && other.image.tls_size > 0;
      }))
    throw Error(path + " has thread-local data, and so has another executable");
  const std::size_t first = files_.size();
  const LoadedFile& executable = load(copy, LibrarySearch{search_.folder}, Use::executed);
  join_up(first, executable);
  fill_copies(executable);
  return executable;
}

const LoadedFile* LoadedFiles::load_plugin(const std::string& name) {
  const std::optional<std::string> path = search_.find(name);
  if (!path) return nullptr;
  const std::size_t first = files_.size();
  const LoadedFile& plugin = load_library(*path, search_);
  join_up(first, plugin);
  return &plugin;
}

const LoadedFile* LoadedFiles::find_plugin(const std::string& name) const {
  const std::optional<std::string> path = search_.find(name);
  return path ? find_path(*path) : nullptr;
}

const LoadedFile* LoadedFiles::find_path(const std::string& path) const {
  const auto found = std::ranges::find_if(files_, [&](const LoadedFile& file) {
    std::error_code ignored;
    return std::filesystem::equivalent(file.image.path, path, ignored);
  });
  return found != files_.end() ? &*found : nullptr;
}

const LoadedFile& LoadedFiles::load_library(const std::string& path, const LibrarySearch& search) {
  if (const LoadedFile* known = find_path(path)) return *known;
  if (std::ranges::count(unfinished_, path) > 0)
    throw Error(path + " needs a library that needs it in turn, which rouse cannot load");
  unfinished_.push_back(path);
  const LoadedFile& file = load(ElfCopy(path), search, Use::library);
  unfinished_.pop_back();
  return file;
}

LoadedFile& LoadedFiles::load(const ElfCopy& copy, LibrarySearch search, Use use) {
  LoadedFile file;
  const bool is_program = use == Use::program;
  const bool is_executable = use != Use::library && file_edits::is_executable(copy);
  const bool has_fixed_address = copy.header().e_type == ET_EXEC;
  if (is_executable) file.copies = file_edits::make_shared_object(copy);
  load_needs(copy, search, file);
  if (is_program) search_ = search;
  const Address initialiser = file_edits::hide_constructors(copy);
  file.resolvers = file_edits::hide_resolvers(copy);
  file.is_instrumented = file_edits::weaken_runtime_imports(copy);
  if (use == Use::library) {
    file.owed = file_edits::weaken_all_imports(copy);
    file.alias = file_edits::give_own_name(copy);
  }

  // Deep binding keeps it from the engine's libraries of the same names.
  const bool binds_deeply = !is_program || is_executable || !files_.empty();
  file.handle = load_in_next_place(copy.loadable_path(), binds_deeply ? RTLD_DEEPBIND : 0);
  link_map* map = nullptr;
  if (file.handle == nullptr || dlinfo(file.handle, RTLD_DI_LINKMAP, &map) != 0)
    throw_load_error(is_program && !is_executable ? "the compiled code" : copy.path());
  file.image = *image_at(loaded_images(), address_of(map->l_ld));
  file.image.path = copy.path();
  file.image.is_executable = is_executable;
  if (is_executable) file.entry = file.image.bias + copy.header().e_entry;
  file.is_openmp_runtime = c_library::is_openmp_runtime(file.image);
  if (has_fixed_address && file.image.bias != 0)
    throw Error("cannot load " + copy.path() + " at its address; build it with -fPIE -pie");
  if (is_executable) find_imported_thread_locals(file.image, file.handle);
  describe_loaded(copy, initialiser, file);
  file.index = files_.size();
  LoadedFile& kept = files_.emplace_back(std::move(file));
  kept.with_needs.push_back(&kept);
  return kept;
}

void* LoadedFiles::load_in_next_place(const std::string& path, int flags) const {
  return load_at_fixed_address(path, RTLD_NOW | RTLD_LOCAL | flags,
                               files_.size() + runtimes_.size());
}

void LoadedFiles::load_needs(const ElfCopy& copy, LibrarySearch& search, LoadedFile& file) {
  const auto entries = copy.contents<Elf64_Dyn>(".dynamic");
  for (const Elf64_Dyn& entry : entries) {
    if (entry.d_tag == DT_RPATH || entry.d_tag == DT_RUNPATH)
      search.add(entry.d_tag == DT_RPATH, file_edits::text_of(copy, entry), copy.path());
  }
  std::map<Elf64_Dyn*, std::string> aliases;
  for (Elf64_Dyn& entry : entries) {
    if (entry.d_tag != DT_NEEDED) continue;
    const std::string name = file_edits::text_of(copy, entry);
    const c_library::Role role = c_library::role_of(file_name_of(name));
    if (role == c_library::Role::other_sanitizer)
      throw Error(copy.path() + " is built with a sanitizer (" + name + "); build it without");
    // Without it, the instrumented code could not be told from machine code.
    if (name.ends_with("/rouse-native.so") && copy.section(".debug_info").sh_size == 0 &&
        copy.bytes().find("__tsan_init") != std::string_view::npos)
      throw Error(copy.path() +
                  " was stripped after rouse build linked it; build it again without that step");
    if (role == c_library::Role::thread_sanitizer) file_edits::drop(entry);
    if (role == c_library::Role::thread_sanitizer || role == c_library::Role::system) continue;
    const std::optional<std::string> path = search.find(name);
    if (role == c_library::Role::cxx_runtime) {
      // On its own, so that it never binds to one program's copies of its templates.
      if (void* runtime = load_in_next_place(path.value_or(name), 0)) runtimes_.push_back(runtime);
      continue;
    }
    if (!path)
      throw Error("cannot find the library " + name + "; add its folder to LD_LIBRARY_PATH");
    const LoadedFile& needed = load_library(*path, search);
    aliases[&entry] = needed.alias;
    for (const LoadedFile* other : needed.with_needs) {
      if (std::ranges::count(file.with_needs, other) == 0) file.with_needs.push_back(other);
    }
  }
  for (const auto& [entry, alias] : aliases) file_edits::rename_need(copy, *entry, alias);
}

Address LoadedFiles::look_up(const std::string& name, const LoadedFile& user) const {
  void* found = dlsym((user.image.is_executable ? user : *program_).handle, name.c_str());
  return address_of(found != nullptr ? found : dlsym(user.handle, name.c_str()));
}

/// Each library was bound within what it needs. In a process, the program's definitions come first.
void LoadedFiles::join_up(std::size_t first, const LoadedFile& root) {
  const auto is_ours = [&](Address address) {
    return std::ranges::any_of(
        files_, [&](const LoadedFile& file) { return file.image.extent.contains(address); });
  };
  for (const LoadedFile& file : files_) {
    if (file.index < first || &file == program_ || file.image.is_executable) continue;
    for (const std::string& name : file.owed) {
      if (look_up(name, root) == 0 && dlsym(RTLD_DEFAULT, name.c_str()) == nullptr)
        throw Error("undefined reference to " + demangled(name) + " in " + file.image.path);
    }
    redirect_symbols(file.image, [&](const char* name, Address present) {
      const Address found = look_up(name, root);
      return is_ours(found) || present == 0 ? found : present;
    });
  }
}

Address LoadedFiles::original_of(const CopiedVariable& variable) const {
  std::vector<void*> handles = runtimes_;
  for (const LoadedFile& file : files_) {
    if (&file != program_ && !file.image.is_executable) handles.push_back(file.handle);
  }
  handles.push_back(RTLD_DEFAULT);
  for (void* handle : handles) {
    if (void* original = dlsym(handle, variable.name.c_str())) return address_of(original);
  }
  throw Error("undefined reference to " + demangled(variable.name));
}

void LoadedFiles::fill_copies(const LoadedFile& executable) const {
  std::map<std::string, Address, std::less<>> places;
  for (const CopiedVariable& variable : executable.copies) {
    overwrite(executable.image, variable.bytes, pointer_to(original_of(variable)));
    places[variable.name] = variable.bytes.begin;
  }
  if (places.empty() || &executable != program_) return;
  for (const Image& image : loaded_images()) {
    if (!c_library::is_cxx_runtime(image)) continue;
    redirect_symbols(image, [&](const char* name, Address present) {
      const auto place = places.find(name);
      return place != places.end() ? place->second : present;
    });
  }
}

}  // namespace rouse::core
