// What _FORTIFY_SOURCE calls in place of a modelled function: the same with one more argument,
// which is the room in a buffer or a level of checking.

#include <poll.h>

#include <utility>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

constexpr int none = -1;

struct Fortified {
  const char* plain;
  /// The places of the extra argument, of the count that must fit, and of the size of an item.
  int extra;
  int count = none;
  int item = none;
  std::size_t fixed_item = 1;
};

constexpr std::array fortified_forms{
    Fortified{"read", 3, 2},
    Fortified{"pread", 4, 2},
    Fortified{"pread64", 4, 2},
    Fortified{"recv", 3, 2},
    Fortified{"recvfrom", 3, 2},
    Fortified{"poll", 3, 1, none, sizeof(pollfd)},
    Fortified{"ppoll", 4, 1, none, sizeof(pollfd)},
    Fortified{"readlink", 3, 2},
    Fortified{"readlinkat", 4, 3},
    Fortified{"getcwd", 2, 1},
    Fortified{"realpath", 2},
    Fortified{"gethostname", 2, 1},
    Fortified{"fgets", 1},
    Fortified{"fgets_unlocked", 1},
    Fortified{"fread", 1, 3, 2},
    Fortified{"fread_unlocked", 1, 3, 2},
    Fortified{"vasprintf", 1},
    Fortified{"vdprintf", 1},
    Fortified{"vsyslog", 1},
};
std::array<Address, fortified_forms.size()> plain_forms;

template <std::size_t index>
Word call_plain(Word a, Word b, Word c, Word d, Word e, Word f, Word g) {
  constexpr Fortified form = fortified_forms[index];
  const std::array given{a, b, c, d, e, f, g};
  if constexpr (form.count != none) {
    const std::size_t item = form.item != none ? given[std::max(form.item, 0)] : form.fixed_item;
    if (given[form.count] * item > static_cast<std::size_t>(given[form.extra]))
      fail(Verdict::crash, "{thread} overruns a buffer");
  }
  const auto at = [&](int place) { return given[place < form.extra ? place : place + 1]; };
  return core::pointer_to<Word(Word, Word, Word, Word, Word, Word)>(plain_forms[index])(
      at(0), at(1), at(2), at(3), at(4), at(5));
}

template <std::size_t index>
int print_plainly(Word first, int /*level*/, const char* format, va_list arguments) {
  return core::pointer_to<int(Word, const char*, va_list)>(plain_forms[index])(first, format,
                                                                               arguments);
}

template <std::size_t index>
void bind_form(Bindings& bindings) {
  constexpr std::string_view plain = fortified_forms[index].plain;
  plain_forms[index] = bindings.find(plain);
  if (plain_forms[index] == 0) return;
  if constexpr (plain.starts_with('v')) {
    bindings.add("__" + std::string(plain) + "_chk", print_plainly<index>);
    bindings.add("__" + std::string(plain.substr(1)) + "_chk",
                 Variadic<print_plainly<index>, Word, int>::call);
  } else {
    bindings.add("__" + std::string(plain) + "_chk", call_plain<index>);
  }
}

}  // namespace

void bind_fortified(Bindings& bindings) {
  [&]<std::size_t... index>(std::index_sequence<index...>) { (bind_form<index>(bindings), ...); }
  (std::make_index_sequence<fortified_forms.size()>{});
  for (const std::string plain : {"open", "open64", "openat", "openat64"}) {
    if (const Address model = bindings.find(plain))
      bindings.add("__" + plain + "_2", core::pointer_to(model));
  }
}

}  // namespace rouse::posix
