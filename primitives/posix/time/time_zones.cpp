// The time zone, as in tzset(3). The real C library has one for the whole of rouse, which no
// snapshot holds, so each call first gives it the zone that the program's own TZ names.

#include <unistd.h>

#include <cstring>

#include "primitives/posix/process/lifecycle.hpp"
#include "primitives/posix/time/time.hpp"
#include "primitives/system/system.hpp"

namespace rouse::posix {
namespace {

void show_zone() {
  ProcessData& data = process_data();
  if (data.zone_names[0] == tzname[0] && data.zone_names[1] == tzname[1] &&
      data.zone_offset == timezone && data.has_summer_time == daylight)
    return;
  update_from_copies();
  data.zone_names = {tzname[0], tzname[1]};
  data.zone_offset = timezone;
  data.has_summer_time = daylight;
  update_copies();
}

/// Returns whether the zone is the program's own choice.
bool load_zone() {
  static bool is_foreign_loaded = false;
  const os::UnsafeCall call(os::Unsafe::dates, &process_data().zone_names);
  const char* setting = checks(Check::finer_calls) ? changed_variable("TZ") : nullptr;
  const int error = errno;
  if (setting != nullptr) {
    const Unwatched locked;
    std::array<const char*, 2> only_variable{setting, nullptr};
    char** usual = std::exchange(environ, const_cast<char**>(only_variable.data()));
    tzset();
    environ = usual;
    is_foreign_loaded = true;
  } else if (std::exchange(is_foreign_loaded, false)) {
    const Unwatched locked;
    tzset();
  }
  errno = error;
  show_zone();
  return setting != nullptr;
}

/// The real mktime would load rouse's own zone again. A date lies near at most one change of the
/// offset, so it has either the offset from before that or the one from after.
time_t moment_in_zone(std::tm* date) {
  constexpr time_t hour = 3600;
  constexpr time_t day = 24 * hour;
  std::tm own = *date;
  const int wants_summer = own.tm_isdst;
  const time_t face = timegm(&own);
  const auto at = [&](time_t moment) { return localtime_r(&moment, &own), own; };
  const std::tm before = at(face - day);
  const std::tm after = at(face + day);
  const auto fits = [&](const std::tm& side) {
    return wants_summer >= 0 ? (side.tm_isdst > 0) == (wants_summer > 0)
                             : at(face - side.tm_gmtoff).tm_gmtoff == side.tm_gmtoff;
  };
  time_t moment = face - (!fits(before) && fits(after) ? after : before).tm_gmtoff;
  if (wants_summer >= 0 && !fits(before) && !fits(after)) moment += wants_summer > 0 ? -hour : hour;
  put(date, at(moment));
  return moment;
}

}  // namespace

std::tm* local_date(const time_t* time, std::tm* date) {
  load_zone();
  return localtime_r(time, date);
}

void bind_time_zones(Bindings& bindings) {
  // The C library reads the zone on first use. Doing that now keeps the first run from differing
  // from the rest.
  tzset();
  bindings.add(
      "tzset", +[] { load_zone(); });
  bindings.add(
      {"mktime", "timelocal"},
      +[](std::tm* date) { return load_zone() ? moment_in_zone(date) : std::mktime(date); });
  bindings.add({"tzname", "__tzname"}, &process_data().zone_names);
  bindings.add({"timezone", "__timezone"}, &process_data().zone_offset);
  bindings.add({"daylight", "__daylight"}, &process_data().has_summer_time);
}

}  // namespace rouse::posix
