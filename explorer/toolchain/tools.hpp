#pragma once

#include <string>
#include <vector>

#include "core/result/result.hpp"
#include "explorer/toolchain/inputs.hpp"
#include "explorer/toolchain/mirror.hpp"

namespace rouse::toolchain {

/// The variable's value, or nothing.
std::string environment(const char* name);

struct Compiler {
  Words command;
  std::string version;

  /// The one that CC or CXX names.
  static Compiler find(bool for_c, const std::string& folder);
  static Compiler named(const Words& command, const std::string& folder);

  [[nodiscard]] bool is_clang() const { return version.find("clang") != std::string::npos; }
  /// The user's flags, after those of rouse's that they may override and before the rest.
  [[nodiscard]] Words flags_around(const Words& flags, bool for_c) const;
  /// The flags that include rouse's header before the source. It defines macros
  /// for the standard headers, so it must also come before any that the user's flags include.
  static Words prelude();
};

/// One file to compile.
struct Source {
  std::string name;
  /// As -x names it.
  std::string language;
  /// Where the compiler runs.
  std::string folder;
  /// These go before the user's flags.
  Words flags{};
};

/// The compilers and the linker, with rouse's flags around the user's.
class Tools {
 public:
  /// Finds the compilers that these sources need.
  Tools(const core::Origin& origin, const std::vector<Source>& sources);

  /// What a build depends on, besides its commands and files.
  [[nodiscard]] Words identity() const;
  [[nodiscard]] const Compiler& compiler_of(const Source& source) const;

  [[nodiscard]] Words compile_command(const Source& source) const;
  [[nodiscard]] Words link_command(const Words& start, const Words& end = {}) const;

  /// These two throw Error with the tool's messages, and return what the result depends on. A
  /// source that fails under the usual standard is tried under the next, unless the user has named
  /// one.
  [[nodiscard]] Inputs compile(const Source& source, const fs::path& object,
                               const Mirror* mirror = nullptr) const;
  /// Only what is needed is taken from the `spare` archive, if there is one.
  [[nodiscard]] Inputs link(const Words& objects, const std::string& spare,
                            const fs::path& module) const;

 private:
  const core::Origin& origin_;
  Compiler c_;
  Compiler cxx_;
};

/// The sources that the user has named, in the language that -x or their names give them.
std::vector<Source> sources_of(const core::Origin& origin);

}  // namespace rouse::toolchain
