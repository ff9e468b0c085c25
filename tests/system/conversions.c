#define _GNU_SOURCE
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "sequence.h"

static const char* any_character_set(void) {
  static const char* const names[] = {"UTF-8",    "utf8",     "ASCII",   "ISO-8859-1",
                                      "UTF-16LE", "UTF-16BE", "UTF-32BE"};
  return names[below(sizeof names / sizeof *names)];
}

/// Replaces the text with as much of it as can be converted, and returns the new size.
static size_t convert(char* text, size_t size, const char* from, const char* to) {
  char result[64];
  char* input = text;
  char* output = result;
  size_t room = ONE_OF(3, 64, 64, 64);
  iconv_t converter = iconv_open(to, from);
  note((long)iconv(converter, &input, &size, &output, &room), "iconv %s %s", from, to);
  note(sum_of(result, output - result) * 100 + (long)size, "its bytes and the rest");
  iconv_close(converter);
  memcpy(text, result, output - result);
  return output - result;
}

static void use_zone(void) {
  static const char* const zones[] = {"UTC", "AAA+3", "EST5EDT,M3.2.0,M11.1.0"};
  setenv("TZ", zones[below(3)], 1);
  struct tm date = {.tm_year = 110, .tm_isdst = -1};
  date.tm_mon = below(14);
  date.tm_mday = below(32);
  date.tm_hour = 4 + below(20);
  const time_t moment = mktime(&date);
  note(moment, "mktime in %s", getenv("TZ"));
  note(localtime(&moment)->tm_hour * 10 + date.tm_isdst + timezone * 1000, "its hour and zone");
}

void use_conversion(void) {
  if (below(4) == 0) return use_zone();
  char text[64] = "a\xc3\xa9\xe2\x82\xac\xf0\x9f\x98\x80z";
  const char* middle = any_character_set();
  const size_t size = convert(text, 1 + below(11), "UTF-8", middle);
  convert(text, size - (size > 0 && below(4) == 0), middle, any_character_set());
}
