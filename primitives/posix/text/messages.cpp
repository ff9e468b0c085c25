// err(3), error(3) and syslog(3). The log is standard error.

#include <syslog.h>

#include <cstdio>
#include <cstring>

#include "primitives/posix/process/lifecycle.hpp"

namespace rouse::posix {
namespace {

constexpr int no_error = -1;

void say(const char* format, va_list arguments, int error, const char* file = nullptr,
         unsigned line = 0) {
  const int before = errno;
  const char* name = process_data().launch->command.front().c_str();
  file != nullptr ? print_text(stderr, "%s:%s:%u: ", name, file, line)
                  : print_text(stderr, "%s: ", name);
  if (format != nullptr) print_formatted(stderr, format, arguments);
  errno = error;
  print_text(stderr, error == no_error ? "\n" : format != nullptr ? ": %m\n" : "%m\n");
  errno = before;
}

template <bool tells_error>
int warn(const char* format, va_list arguments) {
  return say(format, arguments, tells_error ? errno : no_error), 0;
}

template <bool tells_error>
int give_up(int status, const char* format, va_list arguments) {
  warn<tells_error>(format, arguments);
  exit_program(status);
}

int report_at(int status, int error, const char* file, unsigned line, const char* format,
              va_list arguments) {
  say(format, arguments, error != 0 ? error : no_error, file, line);
  if (status != 0) exit_program(status);
  return 0;
}

int report(int status, int error, const char* format, va_list arguments) {
  return report_at(status, error, nullptr, 0, format, arguments);
}

int log(int /*priority*/, const char* format, va_list arguments) {
  return warn<false>(format, arguments);
}

}  // namespace

void bind_messages(Bindings& bindings) {
  bindings.add({"program_invocation_name", "__progname_full"}, &process_data().name);
  bindings.add({"program_invocation_short_name", "__progname"}, &process_data().short_name);
  bindings.add("vwarn", warn<true>);
  bindings.add("vwarnx", warn<false>);
  bindings.add("warn", Variadic<warn<true>>::call);
  bindings.add("warnx", Variadic<warn<false>>::call);
  bindings.add("verr", give_up<true>);
  bindings.add("verrx", give_up<false>);
  bindings.add("err", Variadic<give_up<true>, int>::call);
  bindings.add("errx", Variadic<give_up<false>, int>::call);
  bindings.add("error", Variadic<report, int, int>::call);
  bindings.add("error_at_line", Variadic<report_at, int, int, const char*, unsigned>::call);
  bindings.add("vsyslog", log);
  bindings.add("syslog", Variadic<log, int>::call);
  // Every message is shown, under the program's name.
  bindings.add(
      {"openlog", "closelog"}, +[] {});
  bindings.add(
      "setlogmask", +[] { return LOG_UPTO(LOG_DEBUG); });
  bindings.add(
      "psignal", +[](int signal, const char* prefix) {
        print_text(stderr, "%s: %s\n", prefix != nullptr ? prefix : "", strsignal(signal));
      });
}

}  // namespace rouse::posix
