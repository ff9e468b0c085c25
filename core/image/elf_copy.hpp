#pragma once

#include <elf.h>

#include <array>
#include <span>
#include <string>
#include <string_view>

#include "core/base/error.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {

/// A copy of an ELF file in memory, which can be edited and then loaded.
class ElfCopy {
 public:
  /// Throws Error unless the file is built for this processor.
  explicit ElfCopy(const std::string& path);
  ElfCopy(const ElfCopy&) = delete;
  ElfCopy& operator=(const ElfCopy&) = delete;
  ~ElfCopy();

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] std::string loadable_path() const;

  [[nodiscard]] Elf64_Ehdr& header() const { return at<Elf64_Ehdr>(0, 1).front(); }
  [[nodiscard]] std::span<Elf64_Phdr> segments() const {
    return at<Elf64_Phdr>(header().e_phoff, header().e_phnum);
  }
  /// The section of that name, or an empty one.
  [[nodiscard]] Elf64_Shdr section(std::string_view name) const;

  template <class T>
  [[nodiscard]] std::span<T> contents(std::string_view name) const {
    return contents<T>(section(name));
  }
  /// Where a section lies once the copy is loaded.
  template <class T>
  [[nodiscard]] std::span<const T> loaded(const Image& image, std::string_view name) const {
    const Elf64_Shdr found = section(name);
    return {pointer_to<T>(image.bias + found.sh_addr), found.sh_size / sizeof(std::array<T, 1>)};
  }

  /// Calls `visit(symbol, name)` for each in ".dynsym" or ".symtab".
  template <class Visit>
  void for_each_symbol(std::string_view table, const Visit& visit) const {
    const auto names = contents<char>(table == ".dynsym" ? ".dynstr" : ".strtab");
    for (Elf64_Sym& symbol : contents<Elf64_Sym>(table)) {
      if (symbol.st_name < names.size()) visit(symbol, std::string_view(&names[symbol.st_name]));
    }
  }

  [[nodiscard]] std::string_view bytes() const { return {pointer_to<char>(bytes_), size_}; }
  [[nodiscard]] Error damaged() const { return Error{path_ + " is damaged"}; }

 private:
  template <class T>
  [[nodiscard]] std::span<T> contents(const Elf64_Shdr& section) const {
    return at<T>(section.sh_offset, section.sh_size / sizeof(T));
  }
  template <class T>
  [[nodiscard]] std::span<T> at(std::size_t offset, std::size_t count) const {
    if (offset > size_ || count > (size_ - offset) / sizeof(T)) throw damaged();
    return {pointer_to<T>(bytes_ + offset), count};
  }

  std::string path_;
  int file_ = -1;
  mutable bool is_loaded_ = false;
  Address bytes_ = 0;
  std::size_t size_ = 0;
};

}  // namespace rouse::core
