#pragma once

#include <elf.h>

#include <fstream>
#include <string>

namespace rouse::core {

/// Whether the file begins as an ELF file does.
inline bool is_elf_file(const std::string& path) {
  std::string start(SELFMAG, '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), SELFMAG);
  return start == ELFMAG;
}

}  // namespace rouse::core
