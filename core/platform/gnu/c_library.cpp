#include "core/platform/c_library.hpp"

#include <dlfcn.h>
#include <elf.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace rouse::core::c_library {
namespace {

std::string_view file_name(const Image& image) {
  return std::string_view(image.path).substr(image.path.rfind('/') + 1);
}

bool is_one_of(std::string_view name, std::initializer_list<std::string_view> prefixes) {
  return std::any_of(prefixes.begin(), prefixes.end(),
                     [&](std::string_view prefix) { return name.starts_with(prefix); });
}

}  // namespace

Range extent_of_function(void* function) {
  Dl_info place;
  void* symbol = nullptr;
  const Address begin = address_of(function);
  if (dladdr1(function, &place, &symbol, RTLD_DL_SYMENT) == 0 || symbol == nullptr) return {};
  return {begin, begin + static_cast<const Elf64_Sym*>(symbol)->st_size};
}

Role role_of(std::string_view name) {
  if (is_one_of(name, {"libc.so", "ld-linux", "libm.so", "libmvec.so", "libpthread.so", "libdl.so",
                       "librt.so", "libutil.so", "libanl.so"}))
    return Role::system;
  if (is_one_of(name, {"libstdc++.so", "libgcc_s.so"})) return Role::cxx_runtime;
  if (is_one_of(name, {"libtsan.so", "rouse-native.so"})) return Role::thread_sanitizer;
  return is_one_of(name, {"libasan.so", "liblsan.so", "libhwasan.so", "libclang_rt."})
             ? Role::other_sanitizer
             : Role::ordinary;
}

bool is_cxx_runtime(const Image& image) { return role_of(file_name(image)) == Role::cxx_runtime; }

bool is_llvm_runtime(const Image& image) {
  return is_one_of(file_name(image), {"libc++.so", "libc++abi.so", "libunwind.so.1"});
}

bool is_math_library(const Image& image) {
  return is_one_of(file_name(image), {"libm.so", "libmvec.so"});
}

bool is_openmp_runtime(const Image& image) {
  return is_one_of(file_name(image), {"libgomp.so", "libomp.so", "libomp-", "libiomp5.so"});
}

bool is_glib(const Image& image) { return is_one_of(file_name(image), {"libglib-2.0.so"}); }

bool is_host(const Image& image) {
  return image.extent.contains(address_of(&is_host)) || is_math_library(image) ||
         is_one_of(file_name(image),
                   {"libc.so", "ld-linux", "linux-vdso", "libdw", "libelf", "libz.so", "liblzma.so",
                    "libbz2.so", "libzstd.so", "libZydis.so", "libZycore.so"});
}

std::string_view plain_name(std::string_view name) {
  while (name.starts_with('_')) name.remove_prefix(1);
  for (const std::string_view prefix : {"isoc99_", "isoc23_"}) {
    if (name.starts_with(prefix)) name.remove_prefix(prefix.size());
  }
  for (const std::string_view suffix : {"_chk", "_l"}) {
    if (name.ends_with(suffix)) name.remove_suffix(suffix.size());
  }
  return name;
}

const char* signal_abbreviation(int signal) { return sigabbrev_np(signal); }

std::string signal_name(int signal) {
  const char* name = signal_abbreviation(signal);
  return name != nullptr ? std::string("SIG") + name : "signal " + std::to_string(signal);
}

sigevent signal_to_this_thread(int signal) {
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = signal;
  event._sigev_un._tid = gettid();
  return event;
}

}  // namespace rouse::core::c_library
