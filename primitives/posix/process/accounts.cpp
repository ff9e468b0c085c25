// Users and groups. As in many containers, their lists are empty, as is that of protocols, and the
// program lacks the privilege to become anybody else.

#include <unistd.h>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

int find_no_entry(Word /*key*/, void* /*entry*/, char* /*room*/, std::size_t /*size*/,
                  void** found) {
  put<void*>(found, nullptr);
  return 0;
}

/// An id of -1 is left as it is.
template <auto own, class... Ids>
int keep_ids(Ids... ids) {
  return errno_status(((ids == own() || ids == ~Ids{0}) && ...) ? 0 : EPERM);
}

template <auto own>
int keep_id(id_t id) {
  return id == ~id_t{0} ? errno_status(EINVAL) : keep_ids<own>(id);
}

template <auto own>
int read_ids(id_t* real, id_t* effective, id_t* saved) {
  for (id_t* id : {real, effective, saved}) put(id, own());
  return 0;
}

int list_groups(const char* /*user*/, gid_t group, gid_t* groups, int* count) {
  note_read(count, sizeof *count);
  const bool fits = *count > 0;
  if (fits) put(groups, group);
  put(count, 1);
  return fits ? 1 : -1;
}

}  // namespace

void bind_accounts(Bindings& bindings) {
  bindings.add({"getpwuid_r", "getpwnam_r", "getgrgid_r", "getgrnam_r", "getspnam_r",
                "getprotobyname_r", "getprotobynumber_r"},
               find_no_entry);
  bindings.add(
      {"getpwuid", "getpwnam", "getpwent", "getgrgid", "getgrnam", "getgrent", "getspnam",
       "getspent", "getprotobyname", "getprotobynumber"},
      +[]() -> void* { return nullptr; });
  // An empty list has no position.
  bindings.add(
      {"setpwent", "endpwent", "setgrent", "endgrent", "setspent", "endspent"}, +[] {});
  bindings.add("getgrouplist", list_groups);
  bindings.add(
      "getgroups", +[](int room) { return errno_status(room < 0 ? EINVAL : 0); });
  bindings.add(
      {"setgroups", "initgroups"}, +[] { return errno_status(EPERM); });
  // Nobody has logged in on a terminal.
  bindings.add(
      "getlogin", +[]() -> void* { return errno = ENXIO, nullptr; });
  bindings.add(
      "getlogin_r", +[] { return ENXIO; });
  bindings.add("getresuid", read_ids<geteuid>);
  bindings.add("getresgid", read_ids<getegid>);
  bindings.add({"setuid", "seteuid"}, keep_id<geteuid>);
  bindings.add({"setgid", "setegid"}, keep_id<getegid>);
  bindings.add("setreuid", keep_ids<geteuid, id_t, id_t>);
  bindings.add("setregid", keep_ids<getegid, id_t, id_t>);
  bindings.add("setresuid", keep_ids<geteuid, id_t, id_t, id_t>);
  bindings.add("setresgid", keep_ids<getegid, id_t, id_t, id_t>);
}

}  // namespace rouse::posix
