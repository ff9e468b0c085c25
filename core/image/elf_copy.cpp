#include "core/image/elf_copy.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "core/platform/processor.hpp"

namespace rouse::core {

ElfCopy::ElfCopy(const std::string& path) : path_(path) {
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
  if (!bytes().starts_with(ELFMAG)) throw damaged();
  if (!processor::can_run(header())) throw Error(path + " is built for another processor");
}

ElfCopy::~ElfCopy() {
  munmap(pointer_to(bytes_), size_);
  // The dynamic linker knows the object by the descriptor's number.
  if (!is_loaded_) close(file_);
}

std::string ElfCopy::loadable_path() const {
  is_loaded_ = true;
  // By number and not as "self", so that a debugger can open it too.
  return std::filesystem::canonical("/proc/self") / "fd" / std::to_string(file_);
}

Elf64_Shdr ElfCopy::section(std::string_view name) const {
  const auto sections = at<Elf64_Shdr>(header().e_shoff, header().e_shnum);
  if (header().e_shstrndx >= sections.size()) throw damaged();
  const auto names = contents<char>(sections[header().e_shstrndx]);
  for (const Elf64_Shdr& section : sections) {
    if (section.sh_name < names.size() && name == &names[section.sh_name]) return section;
  }
  return {};
}

}  // namespace rouse::core
