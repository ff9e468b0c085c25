#pragma once

#include <string>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core {

/// A loaded ELF object.
struct Image {
  std::string path;
  Address bias = 0;
  Range extent;
  Range code;
  std::vector<Range> globals;
  Range relro;
  Address dynamic = 0;
  /// Whether it was linked as one, and so expects its TLS block right at the thread pointer.
  bool is_executable = false;

  std::size_t tls_module = 0;
  Range tls_template;
  std::size_t tls_size = 0;
  std::size_t tls_alignment = 1;
  /// Where its TLS block lies for the calling thread, or 0 if it has none yet.
  Address tls_block = 0;
};

/// Every ELF object in this process, the executable first.
std::vector<Image> loaded_images();

/// Maps the file so that its code can be read. It is not relocated, and none of it runs.
Image image_of_file(const std::string& path);

/// The object that holds this address, or null.
const Image* image_at(const std::vector<Image>& images, Address address);

/// Whether a symbol at this address names data.
bool is_variable(Address address);

/// The value of an entry of the object's dynamic section, or 0.
Address dynamic_value(const Image& image, std::int64_t tag);

/// As dynamic_value, for an entry that points into the object.
Address dynamic_address(const Image& image, std::int64_t tag);

}  // namespace rouse::core
