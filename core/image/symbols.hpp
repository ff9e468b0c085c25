#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/base/request.hpp"
#include "core/image/code_places.hpp"
#include "core/image/program.hpp"
#include "core/result/result.hpp"

namespace rouse::core {

/// Turns code addresses into the user's source lines, by the program's debug information.
class Symbols {
 public:
  explicit Symbols(const Program& program) : program_(program) {}

  /// The innermost line, inlined calls included, that is not in a library's header.
  Location user_location(const Backtrace& backtrace);

  /// The source places of an instruction, innermost first. There are none outside the checked code.
  [[nodiscard]] const std::vector<CodePlace>& places_at(Address code) const;

  /// The calls that these instructions lie in, innermost first. rouse's own code has none.
  std::vector<StackFrame> frames_of(const std::vector<Address>& stack);

  /// The places in library headers between the innermost frame and the user's line.
  [[nodiscard]] std::vector<CodePlace> places_behind(const Backtrace& backtrace) const;

  /// The library function that the user's line calls, as in "future::get", or nothing.
  [[nodiscard]] std::string library_call(const Backtrace& backtrace) const;
  /// For a thread that runs none of the user's code: the innermost function outside the standard
  /// library.
  [[nodiscard]] std::string library_function(const Backtrace& backtrace) const;
  [[nodiscard]] std::string user_function(const Backtrace& backtrace) const;

  /// Whether the instruction lies in a function, inlined or not, whose name contains this.
  [[nodiscard]] bool lies_in(Address code, std::string_view function) const;

  /// Whether the instruction's line follows a pointer to an array of this length that ends its
  /// structure. A block that is larger than the structure gives such an array more elements.
  [[nodiscard]] bool indexes_tail(Address code, std::size_t length);

  /// The names of the library headers between the innermost frame and the user's line.
  [[nodiscard]] std::vector<std::string> headers_behind(const Backtrace& backtrace) const;

  /// The header of the C++ library or of rouse that makes the innermost frame's atomic operation,
  /// or nothing if the user or another library wrote it.
  [[nodiscard]] std::string library_behind(const Backtrace& backtrace) const;

  /// Whether the innermost frame of checked code has no source, as in a library.
  [[nodiscard]] bool is_inside_prebuilt(const Backtrace& backtrace) const;

  /// Whether the instruction is the user's own, and not from an inlined library function.
  [[nodiscard]] bool is_users(Address code) const;

  /// Trimmed, and empty if there is no such line.
  std::string source_line(const std::string& path, int line);

  /// The plain name of the user's function at this address, or nothing.
  std::string function_at(Address address);

 private:
  struct KnownFrame {
    StackFrame frame;
    /// Whether its line is the one that declares its function.
    bool is_at_declaration = false;
  };

  const std::vector<KnownFrame>& frames_at(Address code);
  [[nodiscard]] bool is_prebuilt(Address code) const;
  const Location& user_location(Address address);
  Location location_of(const CodePlace& place);

  const Program& program_;
  std::map<Address, Location> locations_;
  std::map<Address, std::vector<KnownFrame>> frames_;
  std::map<std::string, std::vector<std::string>> sources_;
};

}  // namespace rouse::core
