#include "core/image/module.hpp"

#include <dlfcn.h>
#include <elf.h>
#include <fcntl.h>
#include <link.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <string_view>

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {
namespace {

/// A copy of an ELF file in memory, which can be edited and then loaded.
class EditableCopy {
 public:
  explicit EditableCopy(const std::string& path) : path_(path) {
    const int source = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (source < 0) throw_system_error("cannot open " + path);
    file_ = memfd_create("rouse-module", MFD_CLOEXEC);
    ssize_t copied = 0;
    while ((copied = sendfile(file_, source, nullptr, std::size_t{1} << 30U)) > 0) size_ += copied;
    close(source);
    if (copied < 0) throw_system_error("cannot copy " + path);
    if (size_ < sizeof(Elf64_Ehdr)) throw damaged();
    bytes_ = address_of(mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_SHARED, file_, 0));
    if (bytes_ == ~Address{0}) throw_system_error("cannot map " + path);
  }
  EditableCopy(const EditableCopy&) = delete;
  EditableCopy& operator=(const EditableCopy&) = delete;
  // The descriptor stays open: the dynamic linker knows the object by its number.
  ~EditableCopy() { munmap(pointer_to(bytes_), size_); }

  [[nodiscard]] std::string loadable_path() const {
    // By number and not as "self", so that a debugger can open it too.
    return std::filesystem::canonical("/proc/self") / "fd" / std::to_string(file_);
  }

  /// The section of that name, or an empty one.
  [[nodiscard]] Elf64_Shdr section(std::string_view name) const {
    const Elf64_Ehdr& header = at<Elf64_Ehdr>(0, 1).front();
    const auto sections = at<Elf64_Shdr>(header.e_shoff, header.e_shnum);
    if (header.e_shstrndx >= sections.size()) throw damaged();
    const auto names = contents<char>(sections[header.e_shstrndx]);
    for (const Elf64_Shdr& section : sections) {
      if (section.sh_name < names.size() && name == &names[section.sh_name]) return section;
    }
    return {};
  }

  template <class T>
  [[nodiscard]] std::span<T> contents(const Elf64_Shdr& section) const {
    return at<T>(section.sh_offset, section.sh_size / sizeof(T));
  }

 private:
  template <class T>
  [[nodiscard]] std::span<T> at(std::size_t offset, std::size_t count) const {
    if (offset > size_ || count > (size_ - offset) / sizeof(T)) throw damaged();
    return {pointer_to<T>(bytes_ + offset), count};
  }
  [[nodiscard]] Error damaged() const { return Error{path_ + " is damaged; delete it"}; }

  std::string path_;
  int file_ = -1;
  Address bytes_ = 0;
  std::size_t size_ = 0;
};

void hide_constructors(const EditableCopy& copy) {
  for (Elf64_Dyn& entry : copy.contents<Elf64_Dyn>(copy.section(".dynamic"))) {
    if (entry.d_tag == DT_INIT_ARRAYSZ || entry.d_tag == DT_FINI_ARRAYSZ) entry.d_un.d_val = 0;
    if (entry.d_tag == DT_FLAGS && (entry.d_un.d_val & DF_STATIC_TLS) != 0) {
      throw Error("the initial-exec TLS model is not supported; use the default one");
    }
  }
}

/// Returns whether the code is instrumented.
bool weaken_runtime_imports(const EditableCopy& copy) {
  bool is_instrumented = false;
  const auto names = copy.contents<char>(copy.section(".dynstr"));
  for (Elf64_Sym& symbol : copy.contents<Elf64_Sym>(copy.section(".dynsym"))) {
    if (symbol.st_shndx != SHN_UNDEF || symbol.st_name >= names.size()) continue;
    const std::string_view name = &names[symbol.st_name];
    if (is_runtime_import(name)) {
      symbol.st_info = ELF64_ST_INFO(STB_WEAK, STT_FUNC);
    }
    is_instrumented = is_instrumented || name == "__tsan_init";
  }
  return is_instrumented;
}

std::vector<Address> guard_variables(const EditableCopy& copy, Address bias) {
  std::vector<Address> guards;
  const auto names = copy.contents<char>(copy.section(".strtab"));
  for (const Elf64_Sym& symbol : copy.contents<Elf64_Sym>(copy.section(".symtab"))) {
    if (symbol.st_name < names.size() &&
        std::string_view(&names[symbol.st_name]).starts_with("_ZGV")) {
      guards.push_back(bias + symbol.st_value);
    }
  }
  std::sort(guards.begin(), guards.end());
  return guards;
}

std::vector<Range> static_variables(const EditableCopy& copy, Address bias) {
  std::vector<Range> statics;
  for (const Elf64_Sym& symbol : copy.contents<Elf64_Sym>(copy.section(".symtab"))) {
    if (ELF64_ST_TYPE(symbol.st_info) == STT_OBJECT && symbol.st_size > 0)
      statics.push_back({bias + symbol.st_value, bias + symbol.st_value + symbol.st_size});
  }
  std::ranges::sort(statics, {}, &Range::begin);
  return statics;
}

std::ptrdiff_t thread_count() {
  return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {});
}

[[noreturn]] void throw_load_error() {
  constexpr std::string_view marker = "undefined symbol: ";
  const std::string reason = dlerror();
  const std::size_t at = reason.find(marker);
  if (at == std::string::npos) throw Error("cannot load the compiled code: " + reason);
  throw Error("undefined reference to " + demangled(reason.substr(at + marker.size())) +
              "; name the source file that defines it too");
}

template <class T>
std::span<const T> loaded(const Image& image, const Elf64_Shdr& section) {
  return {pointer_to<T>(image.bias + section.sh_addr), section.sh_size / sizeof(std::array<T, 1>)};
}

}  // namespace

bool is_runtime_import(std::string_view name) {
  return name.starts_with("rouse_") || name.starts_with("__tsan_") ||
         name.starts_with("__ubsan_") || name.starts_with("__atomic_");
}

Module load_module(const std::string& path) {
  const EditableCopy copy(path);
  hide_constructors(copy);
  const bool is_instrumented = weaken_runtime_imports(copy);

  const auto threads_before = thread_count();
  void* handle = dlopen(copy.loadable_path().c_str(), RTLD_NOW | RTLD_LOCAL);
  link_map* map = nullptr;
  if (handle == nullptr || dlinfo(handle, RTLD_DI_LINKMAP, &map) != 0) throw_load_error();

  if (thread_count() > threads_before) {
    throw Error(
        "a library that the program links starts threads as it loads, outside rouse's scheduler");
  }

  Image image = *image_at(loaded_images(), address_of(map->l_ld));
  image.path = path;
  const Address main = address_of(dlsym(handle, "main"));
  return {image,
          loaded<Address>(image, copy.section(".init_array")),
          loaded<Address>(image, copy.section(".fini_array")),
          loaded<const abi::Scenario*>(image, copy.section("rouse_scenarios")),
          image.extent.contains(main) ? main : 0,
          is_instrumented,
          guard_variables(copy, image.bias),
          static_variables(copy, image.bias)};
}

}  // namespace rouse::core
