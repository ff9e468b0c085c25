#pragma once

#include <vector>

#include "core/guest/program.hpp"

namespace rouse::core {

/// Every ELF object in this process, the executable first.
std::vector<Image> loaded_images();

/// The object that holds this address, or null.
const Image* image_at(const std::vector<Image>& images, Address address);

/// The value of an entry of the object's dynamic section, or 0.
Address dynamic_value(const Image& image, std::int64_t tag);

/// As dynamic_value, for an entry that points into the object.
Address dynamic_address(const Image& image, std::int64_t tag);

}  // namespace rouse::core
