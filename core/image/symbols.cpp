#include "core/image/symbols.hpp"

#include <dwarf.h>

#include <algorithm>
#include <filesystem>
#include <sstream>

#include "core/base/header_sets.hpp"
#include "core/base/text.hpp"
#include "core/image/code_origins.hpp"
#include "core/image/debug_file.hpp"
#include "core/image/qualified_names.hpp"
#include "core/image/source_files.hpp"
#include "core/image/types.hpp"
#include "core/platform/c_library.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {
namespace {

namespace fs = std::filesystem;

/// The function, inlined or not, of the place with this index.
std::optional<Dwarf_Die> call_at(const Image& image, Address code, std::size_t index) {
  std::vector<Dwarf_Die> calls = DebugFile::of(image).scopes_at(code);
  std::erase_if(calls, [](Dwarf_Die scope) { return dwarf_tag(&scope) == DW_TAG_lexical_block; });
  return index < calls.size() ? std::optional{calls[calls.size() - 1 - index]} : std::nullopt;
}

/// Its name. g++ gives no linkage name to a function that only its own file can call, and a
/// lambda's is hard to read, so those are named by their scopes.
std::string function_of(const Image& image, Address code, std::size_t index) {
  const std::string& function = core::places_at(image, code)[index].function;
  const std::optional<Dwarf_Die> call = call_at(image, code, index);
  if (!call) return function;
  const auto has = [&](const char* part) { return function.find(part) != std::string::npos; };
  const bool is_local = has(")::") || has(" const::") || has("$_") || has("[clone");
  return is_local || function == name_of(*call) ? qualified_name_of(*call) : function;
}

}  // namespace

Location Symbols::user_location(const Backtrace& backtrace) {
  for (const Frame& frame : backtrace) {
    if (const Location& location = user_location(frame.code); !location.file.empty())
      return location;
  }
  return {};
}

const std::vector<CodePlace>& Symbols::places_at(Address code) const {
  static const std::vector<CodePlace> none;
  const Image* image = image_at(program_.images, code);
  return image != nullptr ? core::places_at(*image, code) : none;
}

std::vector<CodePlace> Symbols::places_behind(const Backtrace& backtrace) const {
  std::vector<CodePlace> places;
  for (const Frame& frame : backtrace) {
    for (const CodePlace& place : places_at(frame.code)) {
      if (!cxx_library::is_library_path(place.path)) return places;
      places.push_back(place);
    }
  }
  return places;
}

std::vector<std::string> Symbols::headers_behind(const Backtrace& backtrace) const {
  std::vector<std::string> headers;
  for (const CodePlace& place : places_behind(backtrace))
    headers.push_back(fs::path(place.path).filename());
  return headers;
}

std::string Symbols::library_call(const Backtrace& backtrace) const {
  const Frame* outermost = nullptr;
  std::size_t places_in_library = 0;
  for (const Frame& frame : backtrace) {
    const std::vector<CodePlace>& places = places_at(frame.code);
    const auto users =
        std::ranges::find_if_not(places, cxx_library::is_library_path, &CodePlace::path);
    if (users != places.begin() || is_prebuilt(frame.code)) {
      outermost = &frame;
      places_in_library = users - places.begin();
    }
    if (users != places.end()) break;
  }
  if (outermost == nullptr) return "";
  const Image& image = *image_at(program_.images, outermost->code);
  if (places_in_library == 0) return short_name(symbol_at(image, outermost->code));
  return cxx_library::public_name(
      short_name(function_of(image, outermost->code, places_in_library - 1)));
}

std::string Symbols::library_function(const Backtrace& backtrace) const {
  for (const Frame& frame : backtrace) {
    if (is_prebuilt(frame.code)) {
      const std::string symbol = symbol_at(*image_at(program_.images, frame.code), frame.code);
      if (!symbol.empty()) return short_name(symbol);
    }
    for (const CodePlace& place : places_at(frame.code)) {
      if (!cxx_library::is_standard_path(place.path)) return short_name(place.function);
    }
  }
  return "";
}

bool Symbols::is_prebuilt(Address code) const {
  const Image* image = image_at(program_.images, code);
  return image != nullptr && program_.is_instrumented && !c_library::is_cxx_runtime(*image) &&
         !c_library::is_llvm_runtime(*image) && places_at(code).empty();
}

bool Symbols::is_inside_prebuilt(const Backtrace& backtrace) const {
  for (const Frame& frame : backtrace) {
    if (is_prebuilt(frame.code)) return true;
    if (!places_at(frame.code).empty()) return false;
  }
  return false;
}

std::string Symbols::user_function(const Backtrace& backtrace) const {
  for (const Frame& frame : backtrace) {
    for (const CodePlace& place : places_at(frame.code)) {
      if (!cxx_library::is_library_path(place.path)) return short_name(place.function);
    }
  }
  return "";
}

bool Symbols::lies_in(Address code, std::string_view function) const {
  return std::ranges::any_of(places_at(code), [&](const CodePlace& place) {
    return place.function.find(function) != std::string::npos;
  });
}

std::string Symbols::library_behind(const Backtrace& backtrace) const {
  for (const CodePlace& place : places_behind(backtrace)) {
    if (!cxx_library::is_standard_path(place.path)) break;
    std::string file = fs::path(place.path).filename();
    if (cxx_library::only_wraps_atomics(file)) continue;
    // An algorithm or a container works on the user's atomics.
    return cxx_library::has_atomics_of_its_own(file) ? file : "";
  }
  return "";
}

bool Symbols::is_users(Address code) const {
  return !places_at(code).empty() && !cxx_library::is_library_path(places_at(code).front().path);
}

bool Symbols::indexes_tail(Address code, std::size_t length) {
  if (places_at(code).empty()) return false;
  DebugFile& file = DebugFile::of(*image_at(program_.images, code));
  // g++ makes this exception itself.
  if (file.producer_at(code).find("clang") == std::string_view::npos) return false;
  const CodePlace& place = places_at(code).front();
  const std::string line = source_line(place.path, place.line);
  for (std::vector<Dwarf_Die> left{*file.unit_at(code)}; !left.empty();) {
    Dwarf_Die die = left.back();
    left.pop_back();
    std::ranges::copy(children_of(die), std::back_inserter(left));
    if (dwarf_tag(&die) != DW_TAG_structure_type && dwarf_tag(&die) != DW_TAG_class_type) continue;
    const std::vector<Member>& members = members_of({die, 0});
    if (members.empty() || !is_array(members.back().type)) continue;
    const std::size_t use = line.find("->" + members.back().name);
    if (use != line.npos && extents_of(members.back().type) == std::vector{length}) return true;
  }
  return false;
}

std::string Symbols::function_at(Address address) {
  if (user_location(address).file.empty()) return "";
  const std::vector<std::string_view> functions =
      DebugFile::of(*image_at(program_.images, address)).functions_at(address);
  const std::string name(functions.empty() ? "" : functions.front());
  const bool is_plain = !name.starts_with('_') && !name.starts_with("operator");
  return is_plain ? name.substr(0, name.find('<')) : "";
}

const Location& Symbols::user_location(Address address) {
  const auto [entry, added] = locations_.try_emplace(address);
  if (!added) return entry->second;
  for (const CodePlace& place : places_at(address)) {
    if (cxx_library::is_library_path(place.path) || place.line == 0) continue;
    return entry->second = location_of(place);
  }
  return entry->second;
}

Location Symbols::location_of(const CodePlace& place) {
  const fs::path near = fs::path(place.path).lexically_relative(program_.source_folder);
  const bool is_near = !near.empty() && *near.begin() != "..";
  return {is_near ? near.string() : place.path, place.line, source_line(place.path, place.line)};
}

/// g++ splits a cold part or a coroutine's body off a function, which then seems to call itself
/// from its own declaration.
std::vector<StackFrame> Symbols::frames_of(const std::vector<Address>& stack) {
  std::vector<StackFrame> frames;
  for (const Address code : stack) {
    // A modelled function has no frame in any image, and suppressions may name it.
    const Image* image = image_at(program_.images, code);
    if (image != nullptr && frames.empty() && !frames_at(code).empty()) {
      if (std::string callee = import_called_at(*image, code); !callee.empty())
        frames.push_back({std::move(callee)});
    }
    for (const KnownFrame& known : frames_at(code)) {
      const bool is_split =
          known.is_at_declaration && !frames.empty() &&
          frames.back().location.file == known.frame.location.file &&
          short_name(frames.back().function) == short_name(known.frame.function) &&
          frames.back().location.line != known.frame.location.line;
      if (!is_split) frames.push_back(known.frame);
    }
  }
  return frames;
}

const std::vector<Symbols::KnownFrame>& Symbols::frames_at(Address code) {
  const auto [entry, added] = frames_.try_emplace(code);
  std::vector<KnownFrame>& frames = entry->second;
  const Image* image = added ? image_at(program_.images, code) : nullptr;
  if (image == nullptr) return frames;
  const bool is_compiled_by_rouse = image == &program_.images.front() && !image->is_executable;
  const std::string module = is_compiled_by_rouse ? "" : image->path;
  if (places_at(code).empty()) return frames = {KnownFrame{{symbol_at(*image, code), {}, module}}};
  for (std::size_t i = 0; i < places_at(code).size(); ++i) {
    const CodePlace& place = places_at(code)[i];
    if (is_rouse_path(place.path)) continue;
    const bool is_users = !cxx_library::is_library_path(place.path);
    std::optional<Dwarf_Die> call = call_at(*image, code, i);
    int declaration = 0;
    if (call) dwarf_decl_line(&*call, &declaration);
    frames.push_back({{function_of(*image, code, i),
                       is_users ? location_of(place) : Location{place.path, place.line, ""}, module,
                       is_users, declaration},
                      is_users && place.line == declaration});
  }
  return frames;
}

std::string Symbols::source_line(const std::string& path, int line) {
  const auto [entry, added] = sources_.try_emplace(path);
  std::vector<std::string>& lines = entry->second;
  if (added) {
    std::istringstream file(source_text(fs::path(program_.source_folder) / path));
    for (std::string text; std::getline(file, text);) lines.emplace_back(trimmed(text));
  }
  return line > 0 && static_cast<std::size_t>(line) <= lines.size() ? lines[line - 1] : "";
}

}  // namespace rouse::core
