#include "core/platform/c_library.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace rouse::core::c_library {
namespace {

bool is_one_of(const Image& image, std::initializer_list<std::string_view> prefixes) {
  const std::string name = image.path.substr(image.path.rfind('/') + 1);
  return std::any_of(prefixes.begin(), prefixes.end(),
                     [&](std::string_view prefix) { return name.starts_with(prefix); });
}

}  // namespace

bool is_cxx_runtime(const Image& image) {
  return is_one_of(image, {"libstdc++.so", "libgcc_s.so"});
}

bool is_math_library(const Image& image) { return is_one_of(image, {"libm.so", "libmvec.so"}); }

bool is_host(const Image& image) {
  return image.extent.contains(address_of(&is_host)) || is_math_library(image) ||
         is_one_of(image, {"libc.so", "ld-linux", "linux-vdso", "libdw", "libelf", "libz.so",
                           "liblzma.so", "libbz2.so", "libzstd.so", "libZydis.so", "libZycore.so"});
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

std::string signal_name(int signal) { return std::string("SIG") + sigabbrev_np(signal); }

sigevent signal_to_this_thread(int signal) {
  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event.sigev_signo = signal;
  event._sigev_un._tid = gettid();
  return event;
}

}  // namespace rouse::core::c_library
