#pragma once

// How a piece of checked code was built, and what it is called where there is no source.

#include <map>
#include <string>

#include "core/platform/images.hpp"

namespace rouse::core {

/// Whether the code was compiled with -fsanitize=thread, going by the flags that its debug
/// information records.
bool is_instrumented_at(const Image& image, Address code);

/// Whether it was compiled with -O0, so that its scopes are exact and its locals lie in its frame.
bool is_unoptimised_at(const Image& image, Address code);

bool has_simd_marks(const Image& image);
/// Whether it was compiled with OpenMP, and has no marks around its `simd` loops.
bool may_hide_simd_loops(const Image& image);

/// The name that the symbol tables give the function, or nothing.
std::string symbol_at(const Image& image, Address code);

/// Empty if the symbol tables have no function there.
Range function_around(const Image& image, Address code);

/// The function of another file that the instruction ending at `code` calls, unless that is a hook
/// of the instrumentation. Empty if there is none, or it cannot be told.
std::string import_called_at(const Image& image, Address code);

struct VariableSymbol {
  std::string name;
  Range extent;
};

/// Empty if the symbol tables have no variable there.
VariableSymbol variable_at(const Image& image, Address address);

/// The variable that holds the address, and true; or else the gap there, and false. A section of
/// the program's own naming counts as a gap, since a program may walk through all its variables.
std::pair<Range, bool> extent_of_global(const Image& image, Address address);

std::vector<Range> extents_of_functions(const Image& image);
/// By address, the symbols that begin in one of these ways.
std::map<Address, std::string> functions_starting(const Image& image,
                                                  std::initializer_list<std::string_view> starts);

/// Empty if the image has no such symbol.
Range code_of_function(const Image& image, std::string_view name);

}  // namespace rouse::core
