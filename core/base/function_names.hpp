#pragma once

// Shorter forms of the names of C++ functions and types.

#include <string>

namespace rouse::core {

/// "future::get" for "int std::future<int>::get() const".
std::string short_name(const std::string& function);

/// "Queue::items" for "Queue<int>::items".
std::string without_template_arguments(const std::string& name);

}  // namespace rouse::core
