// getopt. The C library's keeps its place in memory that rouse cannot roll back, so each call
// starts it afresh on the original words and repeats the calls so far.

#include <getopt.h>

#include <algorithm>
#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

template <class T>
T* copied(const T* items, int count, int room) {
  return std::copy_n(items, count, static_cast<T*>(allocate(room * sizeof *items))) - count;
}

template <class Next>
int next_option(int count, char** words, const char* letters, const Next& next) {
  OptionScan& scan = process_data().options;
  note_write(&scan, sizeof scan);
  update_from_copies();
  if (scan.calls == 0 || scan.index < scan.index_left) {
    scan.original_words = copied(words, count, count);
    scan.calls = 0;
  }
  deallocate(std::exchange(scan.indices, copied(scan.indices, scan.calls, scan.calls + 1)));
  scan.indices[scan.calls++] = std::max(scan.index, 1);

  std::copy_n(scan.original_words, count, words);
  opterr = optind = 0;
  // With no word to look at, this only starts it afresh.
  static_cast<void>(getopt(1, words, letters));
  int found = -1;
  for (const int index : std::span{scan.indices, static_cast<std::size_t>(scan.calls)}) {
    optind = index;
    found = next();
  }
  scan.index = scan.index_left = optind;
  scan.argument = optarg;
  if (found == '?' || found == ':') scan.letter = optopt;
  update_copies();
  if (found == '?' && scan.reports_errors != 0 && letters[0] != ':') {
    print(words[0]);
    print(": an option is unknown, or lacks its value\n");
  }
  return found;
}

template <auto real>
int next_long_option(int count, char** words, const char* letters, const option* names,
                     int* which) {
  return next_option(count, words, letters,
                     [&] { return real(count, words, letters, names, which); });
}

}  // namespace

void bind_options(Bindings& bindings) {
  OptionScan& scan = process_data().options;
  bindings.add("optarg", &scan.argument);
  bindings.add("optind", &scan.index);
  bindings.add("opterr", &scan.reports_errors);
  bindings.add("optopt", &scan.letter);
  bindings.add(
      {"getopt", "__posix_getopt"}, +[](int count, char** words, const char* letters) {
        return next_option(count, words, letters, [&] { return getopt(count, words, letters); });
      });
  bindings.add("getopt_long", next_long_option<getopt_long>);
  bindings.add("getopt_long_only", next_long_option<getopt_long_only>);
}

}  // namespace rouse::posix
