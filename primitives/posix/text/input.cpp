// Reading from streams. Standard input is what --stdin gave.

#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cstdio>
#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/posix/runtime.hpp"
#include "primitives/posix/text/console.hpp"
#include "primitives/system/files/stream.hpp"

namespace rouse::posix {
namespace {

/// Sets or clears the flag for the end of a standard input that cannot be redirected.
void mark_end_of_input(bool has_ended) {
  os::Stream::standard_input()->_flags = has_ended ? _IO_EOF_SEEN : 0;
}

/// One call's hold on the stream. The order in which threads read matters, so each call is a step.
class Reader {
 public:
  explicit Reader(FILE* stream, bool locks = true) : state_(os::position_in_input()) {
    if (os::Stream* file = os::Stream::of(stream)) {
      file_.emplace(*file, locks);
      return;
    }
    if (!os::Stream::is_input(stream))
      fail(Verdict::misuse, "{thread} reads from stdout or stderr");
    if (checks(Check::finer_calls)) {
      os::cancellation_point();
      console_.emplace(stream, locks);
    }
    take_given_input();
  }
  /// It reads what --stdin gave, even if stdin has been redirected.
  Reader() : state_(os::position_in_input()) { take_given_input(); }

  int get() {
    if (file_) {
      const std::string_view ahead = (*file_)->ahead();
      if (ahead.empty()) return EOF;
      const auto letter = static_cast<unsigned char>(ahead.front());
      (*file_)->skip(1);
      ++taken_;
      return letter;
    }
    if (state_.returned_count > 0)
      return std::exchange(state_.returned[--state_.returned_count], 0);
    if (state_.position < text_.size()) return static_cast<unsigned char>(text_[state_.position++]);
    mark_end_of_input(true);
    return EOF;
  }

  int unget(int letter) {
    if (file_)
      return letter != EOF && (*file_)->unget(static_cast<char>(letter))
                 ? (--taken_, static_cast<unsigned char>(letter))
                 : EOF;
    if (letter == EOF || state_.returned_count == state_.returned.size()) return EOF;
    const auto byte = static_cast<unsigned char>(letter);
    if (state_.returned_count == 0 && state_.position > 0 &&
        text_[state_.position - 1] == static_cast<char>(byte)) {
      --state_.position;
    } else {
      state_.returned[state_.returned_count++] = byte;
    }
    mark_end_of_input(false);
    return byte;
  }

  int peek() { return unget(get()); }

  void skip_blanks() {
    while (std::isspace(peek()) != 0) get();
  }

  /// Copies up to and including `last`, or `most` bytes, and returns their count.
  std::size_t copy(char* to, std::size_t most, int last = EOF) {
    std::size_t count = 0;
    for (bool has_last = false; count < most && !has_last;) {
      const std::size_t added = copy_part(to + count, most - count, last);
      if (added == 0) {
        if (!file_) mark_end_of_input(true);
        break;
      }
      count += added;
      has_last = static_cast<unsigned char>(to[count - 1]) == last;
    }
    return count;
  }

  /// As `copy`, but it takes only bytes that lie together. It returns 0 only at the end.
  std::size_t copy_part(char* to, std::size_t most, int last) {
    if (!file_ && state_.returned_count > 0) return put(to, static_cast<char>(get())), 1;
    const std::string_view ahead =
        (file_ ? (*file_)->ahead() : text_.substr(state_.position)).substr(0, most);
    std::size_t count = last == EOF ? ahead.size() : 0;
    while (count < ahead.size() && static_cast<unsigned char>(ahead[count++]) != last) {
    }
    note_write(to, count);
    core::processor::move_bytes(to, ahead.data(), count);
    if (file_) {
      (*file_)->skip(count);
      taken_ += static_cast<std::ptrdiff_t>(count);
    } else {
      state_.position += count;
    }
    return count;
  }

  /// What is left, as a string that the caller frees.
  [[nodiscard]] char* rest(std::size_t most) const {
    if (file_) {
      const std::string_view ahead = (*file_)->ahead(0).substr(0, most);
      void* copy = allocate(ahead.size() + 1);
      core::processor::move_bytes(copy, ahead.data(), ahead.size());
      return static_cast<char*>(copy);
    }
    const std::string_view unread = text_.substr(state_.position, most);
    char* text = static_cast<char*>(allocate(state_.returned_count + unread.size() + 1));
    std::ranges::copy(unread,
                      std::reverse_copy(state_.returned.begin(),
                                        state_.returned.begin() + state_.returned_count, text));
    return text;
  }

  /// A field that has used all the bytes read ahead may go on beyond them, so this reads more.
  /// Returns whether there was more.
  bool reads_on(std::size_t used) {
    const std::size_t had = file_ ? (*file_)->ahead(0).size() : 0;
    return file_ && used >= had && (*file_)->ahead(had + 1).size() > had;
  }

  [[nodiscard]] std::ptrdiff_t position() const {
    return file_ ? taken_ : static_cast<std::ptrdiff_t>(state_.position - state_.returned_count);
  }

 private:
  void take_given_input() {
    const std::optional<std::string>& given = process_data().launch->input;
    if (!given) return assume(core::Assumption::no_input);
    text_ = *given;
    ask(Op::access, &state_, 0, orders_nothing | abi::flag::unless_alone);
  }

  InputStream& state_;
  std::optional<ConsoleHold> console_;
  std::optional<os::StreamHold> file_;
  std::ptrdiff_t taken_ = 0;
  std::string_view text_;
};

/// One conversion of a scanf format, as in "%*10[a-z]".
struct Conversion {
  std::string_view text;
  char kind;
  bool stores;

  explicit Conversion(const char* percent) : stores(percent[1] != '*') {
    const char* at = percent + 1 + std::strspn(percent + 1, "*'0123456789hljztLq");
    kind = *at;
    if (kind == '[') at = strchrnul(at + (at[1] == '^' ? 2 : 1) + (at[1] != '\0' ? 1 : 0), ']');
    text = {percent, *at != '\0' ? at + 1 : at};
    if (kind == 'm' || kind == '$')
      fail(Verdict::error, "{thread} calls scanf with {text}, which rouse does not model", nullptr,
           text);
    stores = stores && kind != '%';
  }

  /// sscanf does the work. It does not say how far it got, so a %n follows.
  bool apply(Reader& reader, void* place) const {
    constexpr std::size_t longest_field = 4096;
    char* format = static_cast<char*>(allocate(text.size() + sizeof "%n"));
    std::ranges::copy("%n", std::ranges::copy(text, format).out);
    int used = -1;
    reader.reads_on(0);
    do {
      char* rest = reader.rest(longest_field);
      // NOLINTNEXTLINE(cert-err34-c)
      stores ? std::sscanf(rest, format, place, &used) : std::sscanf(rest, format, &used);
      deallocate(rest);
    } while (kind != 'c' && used > 0 && reader.reads_on(used));
    deallocate(format);
    for (int i = 0; i < used; ++i) reader.get();
    if (kind != 'c') reader.peek();
    return used >= 0;
  }
};

int scan_stream(FILE* stream, const char* format, va_list arguments) {
  if (const os::Stream* file = os::Stream::of(stream); file != nullptr && !file->may_read())
    return errno_status(EBADF);
  Reader reader(stream);
  const std::ptrdiff_t start = reader.position();
  int stored = 0;
  const auto failure = [&] { return stored == 0 && reader.peek() == EOF ? EOF : stored; };
  for (const char* at = format; *at != '\0'; ++at) {
    const auto letter = static_cast<unsigned char>(*at);
    if (std::isspace(letter) != 0) {
      reader.skip_blanks();
    } else if (letter != '%') {
      if (reader.peek() != letter) return failure();
      reader.get();
    } else {
      const Conversion conversion(at);
      at += conversion.text.size() - 1;
      void* place = conversion.stores ? va_arg(arguments, void*) : nullptr;
      if (conversion.kind == 'n') {
        if (conversion.stores)
          put(static_cast<int*>(place), static_cast<int>(reader.position() - start));
        continue;
      }
      if (conversion.kind != 'c' && conversion.kind != '[') reader.skip_blanks();
      if (!conversion.apply(reader, place)) return failure();
      stored += conversion.stores ? 1 : 0;
    }
  }
  return stored;
}

int scan_input(const char* format, va_list arguments) {
  return scan_stream(stdin, format, arguments);
}

/// The traces of earlier releases were made with a lock in all of these.
bool takes_lock(bool is_locking_form) { return is_locking_form || !checks(Check::finer_calls); }

template <bool locks>
std::size_t get_items(char* items, std::size_t size, std::size_t count, FILE* stream) {
  return size == 0 ? 0 : Reader(stream, takes_lock(locks)).copy(items, size * count) / size;
}

template <bool locks>
char* get_text(char* line, int size, FILE* stream) {
  if (size <= 0) return nullptr;
  const std::size_t length = Reader(stream, takes_lock(locks)).copy(line, size - 1, '\n');
  if (length == 0 && size > 1) return nullptr;
  put(&line[length], '\0');
  return line;
}

ssize_t get_delimited(char** line, std::size_t* room, int last, FILE* stream) {
  constexpr std::size_t first_room = 120;
  Reader reader(stream);
  note_read(line, sizeof *line);
  std::size_t length = 0;
  for (std::size_t added = 1; added > 0 && (length == 0 || (*line)[length - 1] != last);) {
    if (*line == nullptr || *room < length + 2) {
      auto* larger = static_cast<char*>(allocate(put(room, 2 * length + first_room)));
      if (*line != nullptr) std::memcpy(larger, *line, length);
      deallocate(*line);
      put(line, larger);
    }
    length += added = reader.copy(*line + length, *room - length - 1, last);
  }
  put(*line + length, '\0');
  return length == 0 ? -1 : static_cast<ssize_t>(length);
}

void step_on_input() {
  ask(Op::access, &os::position_in_input(), 0, orders_nothing | abi::flag::unless_alone);
}

int has_ended(FILE* stream) {
  if (os::Stream* file = os::Stream::of(stream))
    return os::StreamHold(*file, true)->has_ended() ? 1 : 0;
  if (!os::Stream::is_input(stream)) return 0;
  step_on_input();
  return (os::Stream::standard_input()->_flags & _IO_EOF_SEEN) != 0 ? 1 : 0;
}

template <bool locks>
void clear_flags(FILE* stream) {
  if (os::Stream* file = os::Stream::of(stream))
    return os::StreamHold(*file, takes_lock(locks))->clear_flags();
  if (os::Stream::is_input(stream)) step_on_input(), mark_end_of_input(false);
}

}  // namespace

std::size_t read_input(char* bytes, std::size_t count) {
  Reader reader;
  std::size_t done = 0;
  for (std::size_t added = 1; done < count && added > 0; done += added)
    added = reader.copy_part(bytes + done, count - done, EOF);
  return done;
}

char* read_line(char* line, int size, FILE* stream) { return get_text<true>(line, size, stream); }

void bind_input(Bindings& bindings) {
  static FILE* standard_input = os::Stream::standard_input();
  bindings.add("stdin", &standard_input);
  // __uflow is what the inline form of getc_unlocked calls when the stream has no buffer.
  bindings.add(
      {"getc_unlocked", "fgetc_unlocked", "__uflow"},
      +[](FILE* stream) { return Reader(stream, false).get(); });
  bindings.add(
      {"getc", "fgetc", "_IO_getc"}, +[](FILE* stream) { return Reader(stream).get(); });
  bindings.add(
      "getchar", +[] { return Reader(stdin).get(); });
  bindings.add(
      "getchar_unlocked", +[] { return Reader(stdin, takes_lock(false)).get(); });
  bindings.add(
      "ungetc", +[](int letter, FILE* stream) { return Reader(stream).unget(letter); });
  bindings.add("fgets", get_text<true>);
  bindings.add("fgets_unlocked", get_text<false>);
  bindings.add({"getdelim", "__getdelim"}, get_delimited);
  bindings.add(
      "getline", +[](char** line, std::size_t* room, FILE* stream) {
        return get_delimited(line, room, '\n', stream);
      });
  bindings.add("fread", get_items<true>);
  bindings.add("fread_unlocked", get_items<false>);
  bindings.add({"feof", "feof_unlocked"}, has_ended);
  bindings.add("clearerr", clear_flags<true>);
  bindings.add("clearerr_unlocked", clear_flags<false>);
  for (const std::string standard : {"", "__isoc99_", "__isoc23_"}) {
    bindings.add(standard + "vfscanf", scan_stream);
    bindings.add(standard + "fscanf", Variadic<scan_stream, FILE*>::call);
    bindings.add(standard + "vscanf", scan_input);
    bindings.add(standard + "scanf", Variadic<scan_input>::call);
  }
}

}  // namespace rouse::posix
