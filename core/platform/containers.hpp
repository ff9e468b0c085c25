#pragma once

// How the C++ library lays out its containers and handles.

#include <functional>
#include <string_view>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core::containers {

enum class Kind {
  /// One that rouse does not look into.
  opaque,
  string,
  /// These hold elements of their first template argument; and a map, pairs of its first two.
  vector,
  sequence,
  map,
  /// It is no more than its first member, or than a value of its first template argument.
  wrapper,
  atomic,
  optional,
  /// Its first word is a pointer to its first template argument.
  pointer,
  /// Its last word is a pthread_t.
  thread,
  /// Its members are public.
  record,
};

/// By the name of a library's type, as in "vector<int, std::allocator<int> >".
Kind kind_of(std::string_view type);

struct Elements {
  std::size_t count = 0;
  /// Of the first few.
  std::vector<Address> addresses{};
};

struct Container {
  std::string_view type;
  /// Whether it is libc++'s, as against libstdc++'s.
  bool is_llvms;
  Address address;
  std::size_t element_size;
  std::size_t element_alignment;
};

/// `read` gives a word of the program's memory, which may be in any state.
Elements elements_of(const Container& container, std::size_t most,
                     const std::function<Address(Address)>& read);

}  // namespace rouse::core::containers
