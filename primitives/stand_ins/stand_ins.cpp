#include "primitives/stand_ins/stand_ins.hpp"

// The translator watches this section, which the linker brackets.
#define ROUSE_WATCHED [[gnu::section("rouse_stand_ins"), gnu::noinline, gnu::used]]
extern "C" const char __start_rouse_stand_ins, __stop_rouse_stand_ins;

namespace rouse::posix {
namespace {

using std::size_t;
using Byte = unsigned char;

constexpr size_t any = ~size_t{0};

/// Where no translator watches this code, it announces its accesses itself.
template <class T>
[[gnu::always_inline]] inline T seen(const T& item) {
  if constexpr (!core::processor::has_translator) note_read(&item, sizeof item);
  return item;
}
[[gnu::always_inline]] inline void announce_write(const void* bytes, size_t size) {
  if constexpr (!core::processor::has_translator) note_write(bytes, size);
}

template <class T>
[[gnu::always_inline]] inline size_t length_of(const T* text, size_t most) {
  size_t length = 0;
  while (length < most && seen(text[length]) != 0) ++length;
  return length;
}

template <class T>
[[gnu::always_inline]] inline const T* first_of(const T* items, T wanted, size_t count) {
  for (; count > 0; --count, ++items) {
    if (seen(*items) == wanted) return items;
  }
  return nullptr;
}

template <class T>
[[gnu::always_inline]] inline const T* last_of(const T* items, T wanted, size_t count) {
  while (count-- > 0) {
    if (seen(items[count]) == wanted) return items + count;
  }
  return nullptr;
}

template <class T>
[[gnu::always_inline]] inline const T* first_or_end(const T* text, T wanted) {
  while (seen(*text) != wanted && *text != 0) ++text;
  return text;
}

enum class Until { count, end, end_in_any_case };

template <Until until, class T>
[[gnu::always_inline]] inline int compare(const T* a, const T* b, size_t most) {
  for (size_t i = 0; i < most; ++i) {
    T left = seen(a[i]);
    T right = seen(b[i]);
    if (until == Until::end_in_any_case && left >= 'A' && left <= 'Z') left += 'a' - 'A';
    if (until == Until::end_in_any_case && right >= 'A' && right <= 'Z') right += 'a' - 'A';
    if (left != right) return sizeof(T) == 1 ? left - right : left < right ? -1 : 1;
    if (until != Until::count && left == 0) break;
  }
  return 0;
}

ROUSE_WATCHED Byte* move(Byte* to, const Byte* from, size_t size) {
  if constexpr (!core::processor::has_translator) note_read(from, size);
  announce_write(to, size);
  core::processor::move_bytes(to, from, size);
  return to;
}
ROUSE_WATCHED Byte* fill(Byte* to, int byte, size_t size) {
  announce_write(to, size);
  core::processor::fill_bytes(to, byte, size);
  return to;
}
Byte* move_past(Byte* to, const Byte* from, size_t size) { return move(to, from, size) + size; }

template <auto function, class Source>
Byte* fortified(Byte* to, Source from, size_t size, size_t room) {
  if (size > room) fail(Verdict::crash, "{thread} overruns a buffer");
  return function(to, from, size);
}

/// memcmp is allowed to read all of both ranges, wherever they first differ, so both are reported
/// whole.
int compare_bytes(const Byte* a, const Byte* b, size_t size) {
  note_read(a, size);
  note_read(b, size);
  return compare<Until::count>(a, b, size);
}

ROUSE_WATCHED size_t bounded_length(const Byte* text, size_t most) { return length_of(text, most); }
ROUSE_WATCHED size_t length(const Byte* text) { return length_of(text, any); }
ROUSE_WATCHED const Byte* find_byte(const Byte* bytes, int wanted, size_t size) {
  return first_of<Byte>(bytes, wanted, size);
}
ROUSE_WATCHED const Byte* find_last_byte(const Byte* bytes, int wanted, size_t size) {
  return last_of<Byte>(bytes, wanted, size);
}
ROUSE_WATCHED const Byte* find_or_end(const Byte* text, int wanted) {
  return first_or_end<Byte>(text, wanted);
}
ROUSE_WATCHED const Byte* find_letter(const Byte* text, int wanted) {
  text = first_or_end<Byte>(text, wanted);
  return *text == static_cast<Byte>(wanted) ? text : nullptr;
}
ROUSE_WATCHED int compare_strings(const Byte* a, const Byte* b, size_t most) {
  return compare<Until::end>(a, b, most);
}
ROUSE_WATCHED int compare_words(const Byte* a, const Byte* b, size_t most) {
  return compare<Until::end_in_any_case>(a, b, most);
}

ROUSE_WATCHED size_t span_of(const Byte* text, const Byte* set, bool is_inside) {
  size_t count = 0;
  while (seen(text[count]) != 0 && (*first_or_end(set, text[count]) != 0) == is_inside) ++count;
  return count;
}
ROUSE_WATCHED const Byte* find_any(const Byte* text, const Byte* set) {
  text += span_of(text, set, false);
  return *text != 0 ? text : nullptr;
}
ROUSE_WATCHED const Byte* find_string(const Byte* text, const Byte* wanted) {
  for (const size_t size = length_of(wanted, any);; ++text) {
    if (compare<Until::end>(text, wanted, size) == 0) return text;
    if (*text == 0) return nullptr;
  }
}

size_t checked_length(const Byte* text) {
  if (core::layout::arena.contains(core::address_of(text)) &&
      core::address_of(text) % sizeof(int) == 0)
    expect_written(*reinterpret_cast<const std::uint32_t*>(text), "reads a string from");
  const size_t size = length(text);
  expect_extent(text, size + 1);
  return size;
}

Byte* copy_to_end(Byte* to, const Byte* from) { return move_past(to, from, length(from) + 1) - 1; }
Byte* copy_padded(Byte* to, const Byte* from, size_t size) {
  expect_extent(to, size);
  const size_t used = bounded_length(from, size);
  return fill(move_past(to, from, used), 0, size - used);
}
Byte* append(Byte* to, const Byte* from, size_t most) {
  const size_t used = length(to);
  const size_t added = bounded_length(from, most);
  expect_extent(to, used + added + 1);
  fill(move_past(to + used, from, added), 0, 1);
  return to;
}

ROUSE_WATCHED size_t wide_length(const wchar_t* text, size_t most) { return length_of(text, most); }
ROUSE_WATCHED const wchar_t* find_wide(const wchar_t* items, wchar_t wanted, size_t count) {
  return first_of(items, wanted, count);
}
ROUSE_WATCHED const wchar_t* find_last_wide(const wchar_t* text, wchar_t wanted) {
  return last_of(text, wanted, length_of(text, any) + 1);
}
ROUSE_WATCHED int compare_wide(const wchar_t* a, const wchar_t* b, size_t count) {
  return compare<Until::count>(a, b, count);
}
ROUSE_WATCHED int compare_wide_strings(const wchar_t* a, const wchar_t* b, size_t most) {
  return compare<Until::end>(a, b, most);
}
ROUSE_WATCHED wchar_t* fill_wide(wchar_t* to, wchar_t letter, size_t count) {
  announce_write(to, count * sizeof letter);
  for (size_t i = 0; i < count; ++i) to[i] = letter;
  return to;
}

}  // namespace

void add_stand_ins(core::Program& program, Bindings& bindings) {
  using Text = const Byte*;
  using Wide = const wchar_t*;
  const auto add = [&](std::initializer_list<const char*> names, auto* function) {
    for (const char* name : names) {
      if (!core::processor::has_translator) bindings.add(name, function);
      if (void* real = dlsym(RTLD_DEFAULT, name))
        program.stand_ins.emplace_back(core::address_of(real), core::address_of(function));
    }
  };
  program.watched_stand_ins = {core::address_of(&__start_rouse_stand_ins),
                               core::address_of(&__stop_rouse_stand_ins)};
  bindings.add({"__tsan_memcpy", "__tsan_memmove"}, move);
  bindings.add("__tsan_memset", fill);
  if (!core::processor::has_translator) bind_announced_calls(bindings);

  add({"memcpy", "memmove"}, move);
  add({"mempcpy"}, move_past);
  add({"memset"}, fill);
  add({"__memcpy_chk", "__memmove_chk"}, fortified<move, Text>);
  add({"__mempcpy_chk"}, fortified<move_past, Text>);
  add({"__memset_chk"}, fortified<fill, int>);
  add({"memcmp", "__memcmpeq"}, compare_bytes);
  add({"memchr"}, find_byte);
  add({"memrchr"}, find_last_byte);
  add(
      {"rawmemchr"}, +[](Text bytes, int wanted) { return find_byte(bytes, wanted, any); });

  add({"strlen"}, checked_length);
  add({"strnlen"}, bounded_length);
  add({"strchr"}, find_letter);
  add({"strchrnul"}, find_or_end);
  add(
      {"strrchr"},
      +[](Text text, int wanted) { return find_last_byte(text, wanted, length(text) + 1); });
  add(
      {"strcmp"}, +[](Text a, Text b) { return compare_strings(a, b, any); });
  add({"strncmp"}, compare_strings);
  add(
      {"strcasecmp", "strcasecmp_l"}, +[](Text a, Text b) { return compare_words(a, b, any); });
  add({"strncasecmp", "strncasecmp_l"}, compare_words);
  add(
      {"strspn"}, +[](Text text, Text set) { return span_of(text, set, true); });
  add(
      {"strcspn"}, +[](Text text, Text set) { return span_of(text, set, false); });
  add({"strpbrk"}, find_any);
  add({"strstr"}, find_string);
  add({"stpcpy"}, copy_to_end);
  add(
      {"strcpy"}, +[](Byte* to, Text from) { return move(to, from, length(from) + 1); });
  add({"stpncpy"}, copy_padded);
  add(
      {"strncpy"},
      +[](Byte* to, Text from, size_t size) { return copy_padded(to, from, size), to; });
  add(
      {"strcat"}, +[](Byte* to, Text from) { return append(to, from, any); });
  add({"strncat"}, append);

  add(
      {"wcslen"}, +[](Wide text) { return wide_length(text, any); });
  add({"wcsnlen"}, wide_length);
  add({"wmemchr"}, find_wide);
  add(
      {"wcschr"}, +[](Wide text, wchar_t wanted) {
        return find_wide(text, wanted, wide_length(text, any) + 1);
      });
  add({"wcsrchr"}, find_last_wide);
  add({"wmemcmp"}, compare_wide);
  add(
      {"wcscmp"}, +[](Wide a, Wide b) { return compare_wide_strings(a, b, any); });
  add({"wcsncmp"}, compare_wide_strings);
  add({"wmemset"}, fill_wide);
  add(
      {"wcscpy"}, +[](Byte* to, Wide from) {
        return move(to, reinterpret_cast<Text>(from),
                    (wide_length(from, any) + 1) * sizeof(wchar_t));
      });
}

}  // namespace rouse::posix
