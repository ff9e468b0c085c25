// What depends on the machine, or keeps state inside the C library.

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <ctime>

#include "core/guest/circumstances.hpp"
#include "primitives/posix/memory/heap.hpp"

namespace rouse::posix {
namespace {

using std::size_t;

long system_setting(int name) {
  if (name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF) return count_processors();
  if (name == _SC_PHYS_PAGES || name == _SC_AVPHYS_PAGES)
    return physical_memory / core::layout::page_size;
  if (rlimit limit{}; name == _SC_OPEN_MAX)
    return read_limit(RLIMIT_NOFILE, &limit), static_cast<long>(limit.rlim_cur);
  return sysconf(name);
}

/// The model of qsort. The real one would hold memory that rouse does not own while it calls
/// checked code.
void sort(char* items, size_t count, size_t size, int (*compare)(const void*, const void*, void*),
          void* context) {
  auto** order = static_cast<char**>(allocate(count * (sizeof(char*) + size)));
  char* copy = reinterpret_cast<char*>(order + count);
  for (size_t i = 0; i < count; ++i) order[i] = items + i * size;
  const auto precedes = [&](const char* a, const char* b) {
    const int sign = compare(a, b, context);
    return sign != 0 ? sign < 0 : a < b;
  };
  // Heapsort stays within the array even if the comparison is inconsistent.
  std::make_heap(order, order + count, precedes);
  std::sort_heap(order, order + count, precedes);
  for (size_t i = 0; i < count; ++i) std::memcpy(copy + i * size, order[i], size);
  std::memcpy(items, copy, count * size);
  deallocate(order);
}

}  // namespace

int count_processors() {
  assume(core::Assumption::cores, abi::flag::continued);
  return core::circumstances.cores;
}

void bind_environment(Bindings& bindings) {
  bindings.add({"sysconf", "__sysconf"}, system_setting);
  bindings.add({"get_nprocs", "get_nprocs_conf"}, count_processors);
  bindings.add(
      {"get_phys_pages", "get_avphys_pages"}, +[] { return system_setting(_SC_PHYS_PAGES); });
  bindings.add("getpid", get_process_id);
  bindings.add({"qsort", "qsort_r"}, sort);
  bindings.add(
      "strtok", +[](char* text, const char* separators) {
        return strtok_r(text, separators, &process_data().token_rest);
      });
  bindings.add(
      "strerror", +[](int error) {
        return strerror_r(error, thread_data().error_text.data(), thread_data().error_text.size());
      });
  // The program's environment names no locale, and no other is installed.
  bindings.add(
      "setlocale", +[](int /*category*/, const char* name) {
        const std::string_view wanted = name != nullptr ? name : "";
        return wanted.empty() || wanted == "C" || wanted == "POSIX" ? "C" : nullptr;
      });
  // A locale is never freed. It lies outside owned memory, and a restored state may still use it.
  bindings.add(
      {"freelocale", "__freelocale"}, +[] {});
}

}  // namespace rouse::posix
