#pragma once

#include <set>

#include "core/image/loaded_files.hpp"
#include "core/image/program.hpp"
#include "core/platform/imports.hpp"
#include "primitives/posix/linking/stubs.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// Decides what each import of checked code is bound to. Whatever is neither modelled nor known to
/// be harmless is refused when it is called, so a function that nobody thought of cannot cause a
/// false `ok`.
class Binder {
 public:
  /// `is_module` is false for code that is linked into this process, as the body of rouse::explore
  /// is.
  Binder(core::Program& program, bool is_module);

  Bindings& bindings() { return bindings_; }

  /// Binds the imports of the program's images. It may be called again when there are more.
  void bind();
  /// Imports of the runtime's functions go to the model or are refused, or else stay as they are.
  void adopt_openmp(const core::LoadedFile& runtime, bool is_modelled);
  /// What the program gets for an import, or from dlsym.
  Address resolve(const core::Import& import);

  /// A program that can call certain functions, such as pthread_kill, needs more scheduling points
  /// everywhere. A library imports far more than it calls, so there such a function counts only
  /// from its first call, after which the check starts again. This flag does the same for the
  /// program's own imports, and `needed` holds the functions that have been called.
  bool defers_for_program = false;
  std::set<std::string> needed;
  Stubs stubs;

 private:
  Address choose(const core::Import& import);
  Address choose_for_openmp(const core::Import& import);
  Address resolve_in(const core::Image& image, const core::Import& import);
  Address resolve_or_defer(const core::Import& import);
  Address refuse(std::string_view name);

  core::Program& program_;
  bool is_module_;
  std::vector<core::Image> loaded_;
  Bindings bindings_;
  /// The allocation functions, which take the place even of a library's own definitions.
  Bindings heap_;
  Bindings for_runtime_;
  std::map<std::string, Address, std::less<>> refused_;
  std::set<const core::LoadedFile*> openmp_runtimes_;
  bool models_openmp_ = true;
  bool exits_threads_ = false;
  /// The imports whose binding was put off, each with the address that the dynamic linker gave it.
  std::map<std::string, Address, std::less<>> deferred_;
};

}  // namespace rouse::posix
