#include "primitives/posix/linking/library_calls.hpp"

#include <array>
#include <set>
#include <utility>

#include "core/base/text.hpp"
#include "core/platform/c_library.hpp"

namespace rouse::posix {
namespace {

constexpr std::string_view harmless = R"(
  bcmp bcopy bzero explicit_bzero memccpy memchr memcmp memcpy memmem memmove mempcpy memrchr memset
  rawmemchr index rindex stpcpy stpncpy strcasecmp strcasestr strcat strchr strchrnul strcmp strcoll
  strcpy strcspn strlcat strlcpy strlen strncasecmp strncat strncmp strncpy strnlen strpbrk strrchr
  strsep strspn strstr strtok_r strverscmp strxfrm strerror strerror_r xpg_strerror_r strsignal
  wcschr wcscmp wcscoll wcscpy wcsftime wcslen wcsncmp wcsncpy wcsnlen wcsxfrm wmemchr wmemcmp
  wmemcpy wmemmove wmemset btowc wctob mbrtowc wcrtomb mbsrtowcs mbsnrtowcs wcsnrtombs wcsrtombs
  atof atoi atol atoll strtod strtof strtold strtol strtoll strtoul strtoull strtoimax strtoumax
  strtof128 sprintf snprintf vsprintf vsnprintf swprintf vswprintf sscanf vsscanf
  isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper
  isxdigit tolower toupper towlower towupper iswctype wctype ctype_b_loc ctype_tolower_loc
  ctype_toupper_loc ctype_get_mb_cur_max newlocale duplocale uselocale nl_langinfo gettext dgettext
  abs labs llabs imaxabs div ldiv lldiv ffs ffsl ffsll htonl htons ntohl ntohs bsearch rand_r
  copysign copysignf finite frexp frexpf frexpl isinf isnan ldexp ldexpf ldexpl modf modff scalbn
  difftime mktime timegm strftime ctime_r asctime_r
  errno_location getenv secure_getenv getpagesize getauxval fileno
  setjmp sigsetjmp longjmp siglongjmp sigemptyset sigfillset sigaddset sigdelset sigismember
  dl_find_object dl_iterate_phdr
)";

/// Fragments of names, and what to tell somebody who calls such a function.
constexpr std::array<std::pair<std::string_view, std::string_view>, 7> reasons{{
    {"cancel", "rouse does not model cancellation"},
    {"clone GOMP_ __kmpc_ timer_create", "it starts threads outside rouse's scheduler"},
    {"dlopen dlsym mmap shm_ sem_open", "rouse controls only the code and memory that it set up"},
    {"rand getentropy", "only one of its values would be tried; use rouse::choose in a scenario"},
    {"fork exec system popen spawn wait", "another process cannot be rolled back"},
    {"sig raise kill alarm", "rouse does not model signals"},
    {"socket connect bind listen accept send recv poll select pipe eventfd open read close get "
     "scanf",
     "files, sockets and input cannot be rolled back"},
}};

}  // namespace

bool is_harmless(std::string_view name) {
  static const std::set<std::string, std::less<>> names = [] {
    const std::vector<std::string> list = core::words(harmless);
    return std::set<std::string, std::less<>>(list.begin(), list.end());
  }();
  const bool is_attribute = name.starts_with("pthread_") &&
                            name.find("attr_") != std::string_view::npos &&
                            name.find("robust") == std::string_view::npos &&
                            name.find("affinity") == std::string_view::npos &&
                            name.find("getattr") == std::string_view::npos;
  return is_attribute || names.contains(core::c_library::plain_name(name));
}

std::string refusal_of(std::string_view name) {
  const std::string call = "{thread} calls " + core::demangled(std::string(name));
  std::string stem(name);
  core::replace_all(stem, "thread", "thrd");  // which is not a read
  for (const auto& [fragments, reason] : reasons) {
    for (const std::string& fragment : core::words(fragments)) {
      if (stem.find(fragment) != std::string::npos) return call + ": " + std::string(reason);
    }
  }
  return call + ", whose effects rouse can neither model nor roll back";
}

}  // namespace rouse::posix
