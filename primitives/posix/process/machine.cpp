// What libraries ask about the machine and the process as they start. The answers are the same in
// every run and on every machine.

#include <linux/magic.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cstring>

#include "primitives/posix/memory/heap.hpp"

namespace rouse::posix {
namespace {

using std::size_t;

/// Only the time that threads have spent spinning counts as used.
int read_usage(int /*who*/, rusage* usage) {
  constexpr Word million = 1'000'000;
  const Word microseconds = ask(Op::now, 0, 0, abi::flag::busy_time) / 1000;
  put(usage, {});
  usage->ru_utime = {microseconds / million, microseconds % million};
  return 0;
}

int read_system(struct sysinfo* system) {
  put(system, {});
  system->totalram = system->freeram = physical_memory;
  system->procs = system->mem_unit = 1;
  return 0;
}

/// One large file system, as in memory.
int describe_file_system(Word /*file*/, struct statfs* system) {
  constexpr std::size_t blocks = 8 * core::layout::gibibyte / core::layout::page_size;
  put(system, {});
  system->f_type = TMPFS_MAGIC;
  system->f_bsize = system->f_frsize = core::layout::page_size;
  system->f_blocks = system->f_bfree = system->f_bavail = system->f_files = system->f_ffree =
      blocks;
  system->f_namelen = NAME_MAX;
  return 0;
}

int read_attributes(pthread_t thread, pthread_attr_t* attributes) {
  const core::layout::Slot slot = core::layout::slot_of_thread(thread_named_by(thread));
  const core::Range supplied =
      core::pointer_to<ThreadData>(core::layout::thread_data(slot))->supplied_stack;
  const size_t asked = *core::pointer_to<size_t>(core::layout::stack_size_asked(slot));
  const size_t size = asked != 0 ? asked : core::layout::usual_stack_size;
  pthread_attr_init(attributes);
  const Address end = supplied.size() > 0 ? supplied.end : core::layout::top(slot);
  return pthread_attr_setstack(attributes, core::pointer_to(end - size), size);
}

const char* choose_form(const char* one, const char* many, unsigned long count) {
  return count == 1 ? one : many;
}

}  // namespace

void bind_machine(Bindings& bindings) {
  bindings.add("getrusage", read_usage);
  bindings.add("sysinfo", read_system);
  bindings.add(
      "getloadavg", +[](double* loads, int count) {
        for (int i = 0; i < std::min(count, 3); ++i) put(loads + i, 0.0);
        return std::min(count, 3);
      });
  bindings.add({"fstatfs", "fstatfs64", "statfs", "statfs64"}, describe_file_system);
  bindings.add("pthread_getattr_np", read_attributes);
  // As on a system that cannot walk a stack. rouse's own report has the places.
  bindings.add(
      "backtrace", +[] { return 0; });
  // With no frames found, there are none to name.
  bindings.add(
      "backtrace_symbols", +[](void* /*frames*/, int count) {
        if (count != 0)
          fail(Verdict::error,
               "{thread} names frames that backtrace did not find, which rouse does not model");
        return allocate(0);
      });
  // No catalogue of messages is installed.
  bindings.add(
      "gettext", +[](const char* text) { return text; });
  bindings.add(
      {"dgettext", "dcgettext", "__dcgettext"},
      +[](const char* /*domain*/, const char* text) { return text; });
  bindings.add("ngettext", choose_form);
  bindings.add(
      {"dngettext", "dcngettext"},
      +[](const char* /*domain*/, const char* one, const char* many, unsigned long count) {
        return choose_form(one, many, count);
      });
  bindings.add(
      {"bindtextdomain", "bind_textdomain_codeset"},
      +[](const char* /*domain*/, const char* given) { return given; });
  bindings.add(
      "textdomain", +[](const char* domain) { return domain != nullptr ? domain : "messages"; });
}

}  // namespace rouse::posix
