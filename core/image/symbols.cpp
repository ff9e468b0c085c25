#include "core/image/symbols.hpp"

#include <dwarf.h>
#include <elfutils/libdw.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <memory>
#include <sstream>

#include "core/base/encoding.hpp"
#include "core/base/text.hpp"
#include "core/image/debug_file.hpp"
#include "core/image/variables.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/platform/images.hpp"

namespace rouse::core {
namespace {

namespace fs = std::filesystem;

struct Line {
  std::string path;
  int number;
};

Dwarf_Word unsigned_attribute(Dwarf_Die& die, unsigned name) {
  Dwarf_Attribute attribute;
  Dwarf_Word value = 0;
  dwarf_formudata(dwarf_attr(&die, name, &attribute), &value);
  return value;
}

/// Lists the inlined calls and the function that cover the address, innermost first.
/// dwarf_getscopes will not do: it misses the lambdas and local classes that g++ nests inside their
/// function's entry.
bool find_functions(Dwarf_Die parent, Address address, std::vector<Dwarf_Die>& calls) {
  Dwarf_Die die;
  for (int end = dwarf_child(&parent, &die); end == 0; end = dwarf_siblingof(&die, &die)) {
    const bool covers = dwarf_haspc(&die, address) == 1;
    const bool is_inlined = dwarf_tag(&die) == DW_TAG_inlined_subroutine;
    if (is_inlined && !covers) continue;
    if (!find_functions(die, address, calls) && !covers) continue;
    if (is_inlined || (covers && dwarf_tag(&die) == DW_TAG_subprogram)) calls.push_back(die);
    return true;
  }
  return false;
}

}  // namespace

class Symbols::DebugInfo {
 public:
  explicit DebugInfo(const Image& image) : bias_(image.bias), file_(DebugFile::of(image)) {}

  /// The line at an address, then the lines of the inlined calls that lead to it.
  const std::vector<Line>& lines_at(Address address) {
    const auto [entry, is_new] = lines_.try_emplace(address);
    if (Dwarf_Die* unit = is_new ? file_.unit_at(address) : nullptr)
      entry->second = lines_in(*unit, address - bias_);
    return entry->second;
  }

  std::string static_at(Address address) {
    const auto [entry, is_new] = statics_.try_emplace(address);
    for (auto unit = file_.units().begin();
         is_new && entry->second.empty() && unit != file_.units().end(); ++unit) {
      entry->second = static_variable_at(*unit, address - bias_);
    }
    return entry->second;
  }

  std::string local_at(const Frame& frame, Address address) {
    const auto [entry, is_new] = locals_.try_emplace({frame.code, frame.stack_pointer, address});
    if (const Dwarf_Die* unit = is_new ? file_.unit_at(frame.code) : nullptr) {
      entry->second = local_variable_at(*unit, frame.code - bias_, frame, address);
    }
    return entry->second;
  }

  std::string function_at(Address address) {
    Dwarf_Die* unit = file_.unit_at(address);
    std::vector<Dwarf_Die> scopes;
    if (unit != nullptr) find_functions(*unit, address - bias_, scopes);
    const char* name = scopes.empty() ? nullptr : dwarf_diename(&scopes.back());
    return name != nullptr ? name : "";
  }

 private:
  static std::vector<Line> lines_in(Dwarf_Die& unit, Address address) {
    Dwarf_Attribute attribute;
    const char* folder = dwarf_formstring(dwarf_attr(&unit, DW_AT_comp_dir, &attribute));
    std::vector<Line> lines;
    const auto add = [&](const char* file, int number) {
      if (file == nullptr) return;
      lines.push_back(
          {(fs::path(folder != nullptr ? folder : "") / file).lexically_normal(), number});
    };
    if (Dwarf_Line* line = dwarf_getsrc_die(&unit, address)) {
      int number = 0;
      dwarf_lineno(line, &number);
      add(dwarf_linesrc(line, nullptr, nullptr), number);
    }
    Dwarf_Files* files = nullptr;
    if (dwarf_getsrcfiles(&unit, &files, nullptr) != 0) return lines;
    std::vector<Dwarf_Die> calls;
    find_functions(unit, address, calls);
    for (Dwarf_Die& call : calls) {
      if (dwarf_tag(&call) != DW_TAG_inlined_subroutine) continue;
      add(dwarf_filesrc(files, unsigned_attribute(call, DW_AT_call_file), nullptr, nullptr),
          static_cast<int>(unsigned_attribute(call, DW_AT_call_line)));
    }
    return lines;
  }

  Address bias_;
  DebugFile& file_;
  std::map<Address, std::vector<Line>> lines_;
  std::map<Address, std::string> statics_;
  std::map<std::array<Address, 3>, std::string> locals_;
};

Location Symbols::user_location(const Backtrace& backtrace) {
  for (const Frame& frame : backtrace) {
    if (const Location& location = user_location(frame.code); !location.file.empty())
      return location;
  }
  return {};
}

std::vector<std::string> Symbols::paths_behind(const Backtrace& backtrace) {
  std::vector<std::string> headers;
  for (const Frame& frame : backtrace) {
    DebugInfo* info = debug_info(frame.code);
    for (const Line& line : info != nullptr ? info->lines_at(frame.code) : std::vector<Line>{}) {
      if (!cxx_library::is_library_path(line.path)) return headers;
      headers.push_back(line.path);
    }
  }
  return headers;
}

std::vector<std::string> Symbols::headers_behind(const Backtrace& backtrace) {
  std::vector<std::string> headers = paths_behind(backtrace);
  for (std::string& header : headers) header = fs::path(header).filename();
  return headers;
}

std::string Symbols::library_behind(const Backtrace& backtrace) {
  for (const std::string& path : paths_behind(backtrace)) {
    if (!cxx_library::is_standard_path(path)) break;
    std::string file = fs::path(path).filename();
    if (!cxx_library::only_wraps_atomics(file)) return file;
  }
  return "";
}

bool Symbols::is_users(Address code) {
  DebugInfo* info = debug_info(code);
  return info != nullptr && !info->lines_at(code).empty() &&
         !cxx_library::is_library_path(info->lines_at(code).front().path);
}

std::string Symbols::variable_at(Address address, const Backtrace& frames) {
  if (DebugInfo* info = debug_info(address)) return info->static_at(address);
  for (const Frame& frame : frames) {
    DebugInfo* info = debug_info(frame.code);
    if (info != nullptr && frame.stack_pointer <= address && address < frame.caller_stack_pointer) {
      return info->local_at(frame, address);
    }
  }
  return "";
}

std::string Symbols::function_at(Address address) {
  if (user_location(address).file.empty()) return "";
  const std::string name = debug_info(address)->function_at(address);
  const bool is_plain = !name.starts_with('_') && !name.starts_with("operator");
  return is_plain ? name.substr(0, name.find('<')) : "";
}

Symbols::DebugInfo* Symbols::debug_info(Address address) {
  const Image* image = image_at(program_.images, address);
  if (image == nullptr) return nullptr;
  static std::map<Address, std::unique_ptr<DebugInfo>> by_image;
  std::unique_ptr<DebugInfo>& info = by_image[image->extent.begin];
  if (!info) info = std::make_unique<DebugInfo>(*image);
  return info.get();
}

const Location& Symbols::user_location(Address address) {
  const auto [entry, added] = locations_.try_emplace(address);
  DebugInfo* info = added ? debug_info(address) : nullptr;
  if (info == nullptr) return entry->second;
  for (const Line& line : info->lines_at(address)) {
    if (cxx_library::is_library_path(line.path) || line.number == 0) continue;
    const fs::path near = fs::path(line.path).lexically_relative(program_.source_folder);
    const bool is_near = !near.empty() && *near.begin() != "..";
    return entry->second = {is_near ? near.string() : line.path, line.number,
                            source_line(line.path, line.number)};
  }
  return entry->second;
}

std::string Symbols::source_line(const std::string& path, int line) {
  const auto [entry, added] = sources_.try_emplace(path);
  std::vector<std::string>& lines = entry->second;
  if (added) {
    std::ostringstream bytes;
    bytes << std::ifstream(fs::path(program_.source_folder) / path, std::ios::binary).rdbuf();
    std::istringstream file(decoded(bytes.str()));
    for (std::string text; std::getline(file, text);) lines.emplace_back(trimmed(text));
  }
  return line > 0 && static_cast<std::size_t>(line) <= lines.size() ? lines[line - 1] : "";
}

}  // namespace rouse::core
