// dlopen and dlsym. A library stays loaded once it is, as POSIX allows.

#include <dlfcn.h>

#include <utility>

#include "primitives/posix/process/lifecycle.hpp"

namespace rouse::posix {
namespace {

Word ask_by_name(Op op, const void* handle, std::string_view name) {
  const Word answer = ask(op, handle, 0, 0, name);
  if (answer == 0) thread_data().loader_error = static_cast<int>(op);
  return answer;
}

const void* open_library(const char* name, int flags) {
  if (name == nullptr) return process_data().launch->file;
  const auto* file =
      core::pointer_to<core::LoadedFile>(ask_by_name(Op::open_library, nullptr, name));
  if (file == nullptr) return nullptr;
  int* lock = &process_data().loader_lock;
  ask(Op::declare, lock, 0, abi::Kind::mutex, "the lock of dlopen");
  ask(Op::lock, lock, 0, abi::flag::reentrant);
  if ((flags & RTLD_NOLOAD) == 0) start_file(*file);
  const bool is_open = process_data().started_files[file->index];
  ask(Op::unlock, lock);
  return is_open ? file : nullptr;
}

const char* last_error() {
  const Op failed{std::exchange(thread_data().loader_error, 0)};
  return failed == Op::open_library  ? "cannot open shared object file: No such file or directory"
         : failed == Op::find_symbol ? "undefined symbol"
                                     : nullptr;
}

}  // namespace

void bind_plugins(Bindings& bindings) {
  bindings.add("dlopen", open_library);
  bindings.add(
      {"dlsym", "dlvsym"}, +[](const void* handle, const char* name) {
        return resolved(ask_by_name(Op::find_symbol, handle, name));
      });
  bindings.add(
      "dlclose", +[] {
        assume(core::Assumption::use_after_dlclose);
        return 0;
      });
  bindings.add("dlerror", last_error);
}

}  // namespace rouse::posix
