#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "core/platform/images.hpp"

namespace rouse::core {

struct Import {
  std::string_view name;
  /// What the dynamic linker would bind it to, or 0.
  Address address;
  bool is_data;
  /// Whether the object defines it, and only calls it through its table.
  bool is_own;
};

/// Binds each of the object's imports to the address that `resolve` gives. If its code `has_run`, a
/// variable that started as an import may have been assigned to since, and is then left alone.
void rebind_imports(const Image& image, bool has_run,
                    const std::function<Address(const Import&)>& resolve);

/// Binds each use of a symbol, the object's own too, to what `choose(name, present)` gives.
void redirect_symbols(const Image& image,
                      const std::function<Address(const char*, Address)>& choose);

/// The symbol for each word of the object's offset table, by the word's address.
std::map<Address, std::string_view> names_of_slots(const Image& image);

/// The object's own functions that its data points to at the start, as tables of virtual ones do.
std::vector<Address> functions_in_data(const Image& image);

/// The words of the object that a relocation has set to one of these sorted addresses.
std::vector<Address> words_bound_to(const Image& image, std::span<const Address> targets);

/// Changes bytes of the object, even if they are read-only once it is relocated.
void overwrite(const Image& image, Range bytes, const void* content);

/// Finds the thread-local variables whose relocations were switched off before the object was
/// loaded, and so makes them part of `tls_descriptors`. `handle` is what dlopen gave for it.
void find_imported_thread_locals(const Image& image, void* handle);

/// Two words by which code finds a thread-local variable: a function, and its argument.
struct TlsDescriptor {
  Address place;
  /// The variable's address for the calling thread.
  Address variable;
  /// Whether it is only one word, which holds the variable's offset from the thread pointer.
  bool is_bare = false;
};
std::vector<TlsDescriptor> tls_descriptors(const Image& image);

}  // namespace rouse::core
