#include "core/platform/images.hpp"

#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <span>

#include "core/base/error.hpp"
#include "core/platform/layout.hpp"

namespace rouse::core {
namespace {

Image describe(const dl_phdr_info& info) {
  Image image;
  image.path = info.dlpi_name;
  image.bias = info.dlpi_addr;
  image.extent = {~Address{0}, 0};
  image.tls_module = info.dlpi_tls_modid;
  image.tls_block = address_of(info.dlpi_tls_data);
  for (const Elf64_Phdr& header : std::span{info.dlpi_phdr, info.dlpi_phnum}) {
    const Address begin = image.bias + header.p_vaddr;
    const Range pages{layout::page_start(begin), layout::page_end(begin + header.p_memsz)};
    if (header.p_type == PT_LOAD) {
      image.extent = {std::min(image.extent.begin, pages.begin),
                      std::max(image.extent.end, pages.end)};
      if ((header.p_flags & PF_X) != 0)
        image.code = {image.code.size() > 0 ? image.code.begin : begin, begin + header.p_memsz};
      if ((header.p_flags & PF_W) != 0) image.globals.push_back(pages);
    } else if (header.p_type == PT_GNU_RELRO) {
      image.relro = {pages.begin, layout::page_start(begin + header.p_memsz)};
    } else if (header.p_type == PT_DYNAMIC) {
      image.dynamic = begin;
    } else if (header.p_type == PT_TLS) {
      image.tls_template = {begin, begin + header.p_filesz};
      image.tls_size = header.p_memsz;
      image.tls_alignment = std::max<std::size_t>(header.p_align, 1);
    }
  }
  for (Range& range : image.globals) {
    if (image.relro.contains(range.begin)) range.begin = std::min(image.relro.end, range.end);
  }
  return image;
}

}  // namespace

std::vector<Image> loaded_images() {
  std::vector<Image> images;
  dl_iterate_phdr(
      [](dl_phdr_info* info, std::size_t /*size*/, void* list) {
        static_cast<std::vector<Image>*>(list)->push_back(describe(*info));
        return 0;
      },
      &images);
  std::error_code ignored;
  images.front().path = std::filesystem::read_symlink("/proc/thread-self/exe", ignored);
  return images;
}

Image image_of_file(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  const auto read = [&](Address offset, void* bytes, std::size_t size) {
    if (!file.seekg(static_cast<std::streamoff>(offset))
             .read(static_cast<char*>(bytes), static_cast<std::streamsize>(size)))
      throw Error("cannot read " + path);
  };
  Elf64_Ehdr start{};
  read(0, &start, sizeof start);
  std::vector<Elf64_Phdr> headers(start.e_phnum);
  read(start.e_phoff, headers.data(), headers.size() * sizeof(Elf64_Phdr));
  dl_phdr_info info{};
  info.dlpi_name = path.c_str();
  info.dlpi_phdr = headers.data();
  info.dlpi_phnum = start.e_phnum;
  void* memory = mmap(nullptr, describe(info).extent.end, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) throw_system_error("cannot map " + path);
  info.dlpi_addr = address_of(memory);
  for (const Elf64_Phdr& header : headers) {
    if (header.p_type == PT_LOAD)
      read(header.p_offset, pointer_to(info.dlpi_addr + header.p_vaddr), header.p_filesz);
  }
  return describe(info);
}

const Image* image_at(const std::vector<Image>& images, Address address) {
  const auto found = std::find_if(images.begin(), images.end(), [&](const Image& image) {
    return image.extent.contains(address);
  });
  return found == images.end() ? nullptr : &*found;
}

bool is_variable(Address address) {
  Dl_info info{};
  void* symbol = nullptr;
  return dladdr1(pointer_to(address), &info, &symbol, RTLD_DL_SYMENT) != 0 && symbol != nullptr &&
         ELF64_ST_TYPE(static_cast<Elf64_Sym*>(symbol)->st_info) == STT_OBJECT;
}

Address dynamic_value(const Image& image, std::int64_t tag) {
  if (image.dynamic == 0) return 0;
  for (const auto* entry = pointer_to<Elf64_Dyn>(image.dynamic); entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == tag) return entry->d_un.d_val;
  }
  return 0;
}

Address dynamic_address(const Image& image, std::int64_t tag) {
  // The dynamic linker relocates some of these entries in place and leaves others.
  const Address value = dynamic_value(image, tag);
  return value == 0 || image.extent.contains(value) ? value : value + image.bias;
}

}  // namespace rouse::core
