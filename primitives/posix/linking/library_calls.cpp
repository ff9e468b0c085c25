#include "primitives/posix/linking/library_calls.hpp"

#include <array>
#include <map>
#include <set>
#include <utility>

#include "core/base/text.hpp"
#include "core/platform/c_library.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

constexpr std::string_view harmless = R"(
  bcmp bcopy bzero explicit_bzero memccpy memchr memcmp memcpy memmem memmove mempcpy memrchr memset
  rawmemchr index rindex stpcpy stpncpy strcasecmp strcasestr strcat strchr strchrnul strcmp strcoll
  strcpy strcspn strlcat strlcpy strlen strncasecmp strncat strncmp strncpy strnlen strpbrk strrchr
  strsep strspn strstr strtok_r strverscmp strxfrm strerror_r xpg_strerror_r strsignal
  wcschr wcsrchr wcscmp wcscoll wcscpy wcsftime wcslen wcsncmp wcsncpy wcsnlen wcsxfrm wmemchr wmemcmp
  wmemcpy wmemmove wmemset btowc wctob mbrtowc wcrtomb mbsrtowcs mbsnrtowcs wcsnrtombs wcsrtombs
  atof atoi atol atoll strtod strtof strtold strtol strtoll strtoul strtoull strtoimax strtoumax
  strtof128 sprintf snprintf vsprintf vsnprintf swprintf vswprintf
  isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper
  isxdigit tolower toupper towlower towupper iswctype wctype ctype_b_loc ctype_tolower_loc
  ctype_toupper_loc ctype_get_mb_cur_max newlocale duplocale uselocale nl_langinfo
  abs labs llabs imaxabs div ldiv lldiv ffs ffsl ffsll htonl htons ntohl ntohs bsearch rand_r
  random_r srandom_r initstate_r setstate_r srand48_r seed48_r drand48_r erand48_r lrand48_r
  nrand48_r mrand48_r jrand48_r erand48 nrand48 jrand48
  copysign copysignf finite frexp frexpf frexpl isinf isnan ldexp ldexpf ldexpl modf modff scalbn
  timegm strftime ctime_r asctime_r
  errno_location getpagesize sched_cpucount getauxval fileno
  setjmp sigsetjmp longjmp siglongjmp sigemptyset sigfillset sigaddset sigdelset sigismember
  sigisemptyset sigorset sigandset libc_current_sigrtmin libc_current_sigrtmax cmsg_nxthdr fdelt
  inet_pton inet_ntop inet_addr inet_aton gai_strerror getuid geteuid getgid getegid basename xpg_basename dirname alphasort alphasort64 uname
  dl_find_object dl_iterate_phdr dladdr gnu_get_libc_version regerror fnmatch strptime localeconv
  wcscasecmp wcsstr wcstol wcstoul wcstod wcstombs mbstowcs mbtowc wctomb mblen mbsinit mbrlen wcwidth
  iswalnum iswalpha iswdigit iswlower iswprint iswspace iswupper strtof32 strtof64 strfromf128
  iswblank iswcntrl iswgraph iswpunct iswxdigit wcswidth
  strerrorname_np strerrordesc_np sigabbrev_np sigdescr_np cfmakeraw cfgetispeed cfgetospeed cfsetispeed
  cfsetospeed cfsetspeed ctermid confstr hstrerror dn_expand dn_skipname hasmntopt wcstok wcscat wcsspn
  wcscspn wcspbrk obstack_begin obstack_begin_1 obstack_newchunk obstack_free obstack_memory_used
)";

/// Why the functions whose names have one of these beginnings are refused.
struct Refusal {
  std::string_view beginnings;
  std::string_view reason;
  /// Whether the reason is true only of a scenario, which has no modelled system.
  bool is_for_lack_of_system = false;
};

constexpr std::array<Refusal, 5> refusals{{
    {"clone", "it starts threads outside rouse's scheduler"},
    {"dlopen dlsym dlmopen", "rouse controls only the code and memory that it set up"},
    {"rand srand drand48 lrand48 mrand48 arc4random getrandom getentropy ZNSt13random_device",
     "only one of its values would be tried; use rouse::choose in a scenario"},
    {"fork vfork exec system popen posix_spawn wait shm sem msg mq_",
     "only a program with a main has processes, and what they share", true},
    {"socket connect bind listen accept send recv poll select epoll pipe eventfd open read close "
     "fopen fdopen fread fclose fgetc fgets getc getline getdelim scanf fscanf mmap shm_ sem_open "
     "sigaction signal sysv_signal sigwait raise kill pthread_kill pthread_cancel alarm setitimer "
     "timer",
     "only a program with a main has input, files, sockets, signals and cancellation", true},
}};

using core::Fault;

/// The functions that begin what each fault strikes, without the underscores before their names.
constexpr std::array<std::pair<core::Faults, std::string_view>, 7> faulty_functions{{
    {{Fault::alloc}, "malloc calloc realloc strdup aligned_alloc posix_memalign mmap Znwm Znam"},
    {{Fault::spawn},
     "pthread_create thrd_create "
     "ZNSt6thread15_M_start_threadESt10unique_ptrINS_6_StateESt14default_deleteIS1_EEPFvvE"},
    {{Fault::spawn, Fault::kill, Fault::power}, "fork vfork posix_spawn posix_spawnp system popen"},
    {{Fault::signal}, "sigaction signal sysv_signal"},
    {{Fault::short_transfer, Fault::net}, "socket socketpair"},
    {{Fault::io},
     "open openat creat fopen mkstemp tmpfile "
     "ZNSt13basic_filebufIcSt11char_traitsIcEE4openEPKcSt13_Ios_Openmode"},
    {{Fault::clock},
     "time gettimeofday clock_gettime timespec_get ZNSt6chrono3_V212system_clock3nowEv"},
}};

}  // namespace

void note_possible_faults(std::string_view name, core::Faults& faults) {
  static const auto by_name = [] {
    std::map<std::string, core::Faults, std::less<>> map;
    for (const auto& [kinds, names] : faulty_functions) {
      for (const std::string& function : core::words(names)) map[function] = kinds;
    }
    return map;
  }();
  name.remove_prefix(std::min(name.find_first_not_of('_'), name.size()));
  if (name.ends_with("64")) name.remove_suffix(2);
  if (const auto found = by_name.find(name); found != by_name.end()) faults.add(found->second);
}

bool is_harmless(std::string_view name) {
  static const std::set<std::string, std::less<>> names = [] {
    const std::vector<std::string> list = core::words(harmless);
    return std::set<std::string, std::less<>>(list.begin(), list.end());
  }();
  const bool is_attribute = name.starts_with("pthread_") &&
                            name.find("attr_") != std::string_view::npos &&
                            name.find("affinity") == std::string_view::npos &&
                            name.find("sigmask") == std::string_view::npos &&
                            name.find("default") == std::string_view::npos &&
                            name.find("getattr") == std::string_view::npos;
  return is_attribute || name.starts_with("posix_spawnattr_") ||
         names.contains(core::c_library::plain_name(name));
}

std::string refusal_of(std::string_view name) {
  const std::string call = "{thread} calls " + core::demangled(std::string(name));
  const std::string way_out =
      "; if the program can do without it, pass --stub " + std::string(name) + "[=RESULT]";
  const std::string_view stem = core::c_library::plain_name(name);
  for (const auto& [beginnings, reason, is_for_lack_of_system] : refusals) {
    if (is_for_lack_of_system && os::abilities.has_system) continue;
    for (const std::string& beginning : core::words(beginnings)) {
      if (stem.starts_with(beginning))
        return call + ": " + std::string(reason) + (os::abilities.has_system ? way_out : "");
    }
  }
  return call + ", whose effects rouse can neither model nor roll back" + way_out;
}

}  // namespace rouse::posix
