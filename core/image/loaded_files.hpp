#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "core/image/elf_copy.hpp"
#include "core/platform/library_search.hpp"

namespace rouse::core {

/// A variable of a library that lies in an executable, which begins with a copy of it.
struct CopiedVariable {
  std::string name;
  Range bytes;
};

/// An object that is loaded with none of its code run. Its constructors are left for a fiber, and
/// its imports of rouse's own functions are left unbound.
struct LoadedFile {
  Image image{};
  void* handle = nullptr;
  /// Its place among the files.
  std::size_t index = 0;
  std::vector<Address> constructors{};
  std::vector<Address> destructors{};
  /// The resolvers of its indirect functions, which are left for a fiber too.
  std::vector<Address> resolvers{};
  /// The guard variables of its local statics, and all its variables, where it has symbols.
  std::vector<Address> guards{};
  std::vector<Range> statics{};
  std::vector<CopiedVariable> copies{};
  /// The files that it needs, directly or not, and then itself.
  std::vector<const LoadedFile*> with_needs{};
  /// Where an executable begins.
  Address entry = 0;
  bool is_instrumented = false;
  bool is_openmp_runtime = false;

  /// What the dynamic linker knows it by.
  std::string alias{};
  /// The symbols that it cannot do without, and that were not demanded when it was loaded.
  std::vector<std::string> owed{};
};

/// A program and its shared libraries, which stay loaded until the process ends.
///
/// Each library is a copy under a name of its own, so the engine never shares one with the checked
/// code. Only the C library and the C++ runtime are loaded as they are.
class LoadedFiles {
 public:
  /// Relative paths start in `folder`.
  explicit LoadedFiles(std::string folder) : search_{std::move(folder)} {}

  const LoadedFile& load_program(const ElfCopy& copy);
  /// An executable that a process of the program is to run. It exports nothing to the program.
  const LoadedFile& load_executable(const std::string& path);
  /// As dlopen does. Null if there is no such file.
  const LoadedFile* load_plugin(const std::string& name);
  /// The same for one that is loaded already.
  [[nodiscard]] const LoadedFile* find_plugin(const std::string& name) const;

  [[nodiscard]] const LoadedFile* find_path(const std::string& path) const;

  /// Each comes after those that it needs.
  [[nodiscard]] const std::deque<LoadedFile>& all() const { return files_; }
  [[nodiscard]] const LoadedFile& program() const { return *program_; }
  /// What a file's import of that name means, or 0.
  [[nodiscard]] Address look_up(const std::string& name, const LoadedFile& user) const;
  /// The variable that an executable's copy was made from.
  [[nodiscard]] Address original_of(const CopiedVariable& variable) const;

 private:
  const LoadedFile& load_library(const std::string& path, const LibrarySearch& search);
  enum class Use { program, library, executed };

  LoadedFile& load(const ElfCopy& copy, LibrarySearch search, Use use);
  [[nodiscard]] void* load_in_next_place(const std::string& path, int flags) const;
  void load_needs(const ElfCopy& copy, LibrarySearch& search, LoadedFile& file);
  void join_up(std::size_t first, const LoadedFile& root);
  void fill_copies(const LoadedFile& executable) const;

  LibrarySearch search_;
  std::deque<LoadedFile> files_;
  const LoadedFile* program_ = nullptr;
  std::vector<std::string> unfinished_;
  /// Handles of the C++ runtime's files.
  std::vector<void*> runtimes_;
};

/// Whether only rouse defines this import.
bool is_runtime_import(std::string_view name);

}  // namespace rouse::core
