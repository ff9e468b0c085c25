#include "primitives/posix/text/hidden_text.hpp"

#include <algorithm>
#include <charconv>
#include <clocale>
#include <cstring>

#include "primitives/posix/time/time.hpp"
#include "primitives/system/files/stream.hpp"

namespace rouse::posix {
namespace {

namespace hidden = core::hidden;

/// Where text must have its real length, making it is a use of the hidden number.
void note_kept(hidden::Origin origin) {
  if (hidden::source->writes_real && origin != hidden::thread_index) ask(Op::used_hidden, origin);
}

/// Replaces a hidden number whose text the program keeps by a sample, and returns its origin.
template <class Number>
std::optional<hidden::Origin> reveal_numeral(Number& number) {
  if (hidden::source == nullptr) return std::nullopt;
  const int origin =
      hidden::reveal_numeral(&number, sizeof number, std::is_floating_point_v<Number>);
  if (origin < 0) return std::nullopt;
  note_kept(origin);
  return origin;
}

using Digits = std::array<char, 24>;

/// Writes as many hidden letters as the sample takes, and returns that number.
template <class Number>
std::size_t write_hidden(Digits& digits, Number sample, hidden::Origin origin) {
  constexpr std::size_t letters_of_a_fraction = 18;
  std::size_t size = sample == 1 ? 1 : letters_of_a_fraction;
  digits.fill('1');
  if constexpr (std::is_integral_v<Number>)
    size = std::to_chars(digits.begin(), digits.end(), sample).ptr - digits.begin();
  hidden::hide_text(digits.data(), size, origin);
  return size;
}

int format_within(char* text, std::size_t room, const char* format, va_list arguments) {
  const HiddenArguments given(format, arguments);
  const int length = std::vsnprintf(text, room, format, arguments);
  if (length > 0) expect_extent(text, std::min<std::size_t>(length + 1, room));
  if (length > 0) given.hide_text(text, std::min<std::size_t>(length, room));
  return length;
}

int format_anywhere(char* text, const char* format, va_list arguments) {
  const HiddenArguments given(format, arguments);
  const int length = std::vsprintf(text, format, arguments);
  if (length > 0) expect_extent(text, length + 1);
  if (length > 0) given.hide_text(text, length);
  return length;
}

/// Calls `write` with the date, or with a sample if that is hidden. It returns its text.
template <class Write>
std::span<char> date_as_text(const std::tm* date, const Write& write) {
  if (hidden::source == nullptr) return write(date);
  std::tm sample = *date;
  const std::optional<hidden::Origin> origin = reveal(sample);
  if (!origin) return write(date);
  note_read(date, sizeof *date);
  constexpr time_t long_names = 1'727'265'599;
  const std::span<char> text = write(gmtime_r(&long_names, &sample));
  hidden::hide_text(text.data(), text.size(), *origin);
  return text;
}

std::size_t format_date_in(char* text, std::size_t room, const char* format, const std::tm* date,
                           locale_t locale) {
  const auto write = [&](const std::tm* shown) {
    return std::span{text, locale != nullptr ? strftime_l(text, room, format, shown, locale)
                                             : std::strftime(text, room, format, shown)};
  };
  return date_as_text(date, write).size();
}

char* date_text(const std::tm* date, char* text) {
  const auto write = [&](const std::tm* shown) {
    char* written = asctime_r(shown, text);
    return std::span{written, written != nullptr ? std::strlen(written) : 0};
  };
  return date_as_text(date, write).data();
}

/// The real function stores the date while it holds a real lock, where no fiber may be suspended.
/// So it fills a local, which is then copied.
template <std::tm* (*convert)(const time_t*, std::tm*)>
std::tm* break_down(const time_t* time, std::tm* date) {
  std::tm own{};
  note_read(time, sizeof *time);
  time_t moment = *time;
  const std::optional<hidden::Origin> origin = reveal(moment);
  if (convert(&moment, &own) == nullptr) return nullptr;
  for (int* part : {&own.tm_sec, &own.tm_min, &own.tm_hour, &own.tm_mday, &own.tm_mon, &own.tm_year,
                    &own.tm_wday, &own.tm_yday, &own.tm_isdst}) {
    const bool is_short = origin == hidden::clock && part != &own.tm_year && part != &own.tm_yday;
    if (origin)
      *part = static_cast<int>(is_short ? hidden::part_of_date : hidden::unknown(*origin));
  }
  put(date, own);
  return date;
}

/// An inserter of a stream, from one of the C++ libraries.
template <class Number, int library, int form = 0>
struct Inserter {
  static inline void* (*real)(void*, Number) = nullptr;
  static inline void* (*write)(void*, const char*, long) = nullptr;
  static inline core::cxx_library::Consoles consoles;

  static void* insert(void* stream, Number number) {
    Number sample = number;
    const std::optional<hidden::Origin> origin = reveal(sample);
    if (!origin) return expect_written(number, "prints"), real(stream, number);
    const bool is_kept = !consoles.has(stream) || os::Stream::of(stdout) != nullptr ||
                         os::Stream::of(stderr) != nullptr;
    if (is_kept) reveal_numeral(number);
    Digits digits{};
    const std::size_t size = write_hidden(digits, is_kept ? number : 1, *origin);
    return write(stream, digits.data(), static_cast<long>(size));
  }

  static void bind(Bindings& bindings, void* handle, const std::string& stream,
                   const std::string& name) {
    void* found = dlsym(handle, (stream + name).c_str());
    if (found == nullptr) return;
    real = reinterpret_cast<decltype(real)>(found);
    write = reinterpret_cast<decltype(write)>(dlsym(handle, (stream + "5writeEPKcl").c_str()));
    consoles = core::cxx_library::Consoles(handle);
    if (write != nullptr) bindings.add(stream + name, insert);
  }
};

/// libc++ has std::to_string in its library. Any integer fits inside the string object itself.
template <class Number>
struct ToString {
  using Text = core::cxx_library::LlvmString;
  static inline Text* (*real)(Text*, Number) = nullptr;

  static Text* convert(Text* text, Number number) {
    const std::optional<hidden::Origin> origin = reveal_numeral(number);
    real(text, number);
    if (origin) hidden::hide_text(text->short_text.data(), text->twice_the_size / 2, *origin);
    return text;
  }

  static void bind(Bindings& bindings, void* handle, const std::string& code) {
    const std::string name = core::cxx_library::llvm_to_string + code;
    if (void* found = dlsym(handle, name.c_str())) {
      real = reinterpret_cast<decltype(real)>(found);
      bindings.add(name, convert);
    }
  }
};

template <int library>
void bind_inserters(Bindings& bindings, void* handle) {
  const std::string stream = core::cxx_library::output_streams[library];
  const auto bind = [&]<class Number>(Number /*type*/, const std::string& code) {
    Inserter<Number, library>::bind(bindings, handle, stream, "lsE" + code);
    if constexpr (std::is_integral_v<Number>) ToString<Number>::bind(bindings, handle, code);
    Inserter<Number, library, 1>::bind(bindings, handle, stream,
                                       core::cxx_library::inserter_of(code));
  };
  bind(0, "i");
  bind(0U, "j");
  bind(0L, "l");
  bind(0UL, "m");
  bind(0LL, "x");
  bind(0ULL, "y");
  bind(0.0F, "f");
  bind(0.0, "d");
}

}  // namespace

HiddenArguments::HiddenArguments(const char* format, va_list arguments, bool is_kept)
    : format_(format) {
  expect_written(core::poison::among_arguments(format, arguments), "prints");
  if (hidden::source != nullptr) origin_ = hidden::reveal_arguments(format, arguments, is_kept);
  if (origin_ >= 0 && is_kept) note_kept(origin_);
}

void HiddenArguments::hide_text(char* text, std::size_t size) const {
  if (origin_ < 0) return;
  // Where anything stands after the first conversion depends on the lengths of the numbers.
  const std::size_t fixed = std::min(std::strcspn(format_, "%"), size);
  hidden::hide_text(text + fixed, size - fixed, origin_);
}

void bind_dates(Bindings& bindings) {
  static constexpr auto shared_text = [](const std::tm* date) {
    return date_text(date, process_data().calendar_text.data());
  };
  bindings.add(
      "gmtime",
      +[](const time_t* time) { return break_down<gmtime_r>(time, &process_data().calendar); });
  bindings.add(
      "localtime",
      +[](const time_t* time) { return break_down<local_date>(time, &process_data().calendar); });
  // The real one tests its arguments, which would reveal them.
  bindings.add(
      "difftime", +[](time_t end, time_t start) { return static_cast<double>(end - start); });
  bindings.add("gmtime_r", break_down<gmtime_r>);
  bindings.add("localtime_r", break_down<local_date>);
  bindings.add("asctime", +shared_text);
  bindings.add("asctime_r", date_text);
  bindings.add(
      "ctime", +[](const time_t* time) {
        return shared_text(break_down<local_date>(time, &process_data().calendar));
      });
  bindings.add(
      "ctime_r", +[](const time_t* time, char* text) {
        std::tm date{};
        return date_text(break_down<local_date>(time, &date), text);
      });
}

void bind_hidden_text(Bindings& bindings) {
  bindings.add(
      "rouse_hide_digits", +[](char* text, unsigned room, unsigned long long number) {
        const std::optional<hidden::Origin> origin = reveal_numeral(number);
        if (!origin) return 0U;
        Digits digits{};
        const auto size = static_cast<unsigned>(write_hidden(digits, number, *origin));
        std::copy_n(digits.begin(), std::min(size, room), text);
        return size;
      });
  if (!core::processor::has_translator) return;
  bindings.add("vsnprintf", format_within);
  bindings.add("snprintf", Variadic<format_within, char*, std::size_t>::call);
  bindings.add("vsprintf", format_anywhere);
  bindings.add("sprintf", Variadic<format_anywhere, char*>::call);
  bindings.add({"strftime_l", "__strftime_l"}, format_date_in);
  bindings.add(
      "strftime", +[](char* text, std::size_t room, const char* format, const std::tm* date) {
        return format_date_in(text, room, format, date, nullptr);
      });
}

void bind_number_writers(Bindings& bindings, void* handle) {
  if (!core::processor::has_translator) return;
  core::cxx_library::fill_table_of_letters(handle);
  bind_inserters<0>(bindings, handle);
  bind_inserters<1>(bindings, handle);
}

}  // namespace rouse::posix
