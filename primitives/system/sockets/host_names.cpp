// The resolver of a machine that knows only numbers and "localhost".

#include <arpa/inet.h>
#include <netdb.h>
#include <resolv.h>

#include <bit>
#include <charconv>
#include <cstdio>
#include <cstring>
#include <memory>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/call.hpp"
#include "primitives/system/sockets/endpoint.hpp"

namespace rouse::posix::os {
namespace {

constexpr std::string_view own_name = "localhost";

struct Answer {
  addrinfo info;
  sockaddr_in6 address;
};

std::optional<Host> host_named(const char* name, int family, int flags) {
  const bool is_four = family == AF_INET;
  if (name == nullptr)
    return (flags & AI_PASSIVE) != 0 ? Host::any(is_four) : Host::loopback(is_four);
  if (name == own_name && (flags & AI_NUMERICHOST) == 0) return Host::loopback(is_four);
  in6_addr number{};
  if (inet_pton(family, name, &number) != 1) return std::nullopt;
  return is_four ? Host::of_four(number.s6_addr32[0]) : std::bit_cast<Host>(number);
}

constexpr std::array<std::pair<std::string_view, std::uint16_t>, 2> known_services{
    {{"http", 80}, {"https", 443}}};

std::optional<std::uint16_t> port_named(const char* service) {
  const std::string_view text = service != nullptr && *service != '\0' ? service : "0";
  for (const auto& [name, port] : known_services) {
    if (text == name) return port;
  }
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), port);
  return error == std::errc{} && end == text.end() ? std::optional{port} : std::nullopt;
}

addrinfo* make_answer(const Endpoint& endpoint, int family, int type, const char* name) {
  auto* made = static_cast<Answer*>(
      allocate(sizeof(Answer) + (name != nullptr ? std::strlen(name) + 1 : 0)));
  made->info = {0,
                family,
                type,
                type == SOCK_STREAM ? IPPROTO_TCP : IPPROTO_UDP,
                sizeof made->address,
                reinterpret_cast<sockaddr*>(&made->address),
                nullptr,
                nullptr};
  endpoint.write(family, made->info.ai_addr, &made->info.ai_addrlen);
  if (name != nullptr)
    made->info.ai_canonname =
        std::strcpy(reinterpret_cast<char*>(made + 1), name);  // NOLINT(*-insecureAPI.strcpy)
  return &made->info;
}

int resolve(const char* name, const char* service, const addrinfo* given, addrinfo** found) {
  const addrinfo hints = given != nullptr ? get(given) : addrinfo{};
  if (name == nullptr && service == nullptr) return EAI_NONAME;
  if (hints.ai_family != AF_UNSPEC && hints.ai_family != AF_INET && hints.ai_family != AF_INET6)
    return EAI_FAMILY;
  if (hints.ai_socktype != 0 && hints.ai_socktype != SOCK_STREAM && hints.ai_socktype != SOCK_DGRAM)
    return EAI_SOCKTYPE;
  const std::optional<std::uint16_t> port = port_named(service);
  if (!port) return (hints.ai_flags & AI_NUMERICSERV) != 0 ? EAI_NONAME : EAI_SERVICE;
  addrinfo* first = nullptr;
  addrinfo** last = &first;
  for (const int family : {AF_INET, AF_INET6}) {
    const std::optional<Host> host = host_named(name, family, hints.ai_flags);
    if (!host || (hints.ai_family != AF_UNSPEC && hints.ai_family != family)) continue;
    for (const int type : {SOCK_STREAM, SOCK_DGRAM}) {
      if (hints.ai_socktype != 0 && hints.ai_socktype != type) continue;
      const bool tells_name = first == nullptr && (hints.ai_flags & AI_CANONNAME) != 0;
      *last = make_answer({*host, htons(*port)}, family, type, tells_name ? name : nullptr);
      last = &(*last)->ai_next;
    }
  }
  if (first == nullptr) return EAI_NONAME;
  put(found, first);
  return 0;
}

void free_answers(addrinfo* list) {
  while (list != nullptr) deallocate(std::exchange(list, get(&list->ai_next)));
}

int name_address(const sockaddr* address, socklen_t size, char* host, socklen_t host_size,
                 char* service, socklen_t service_size, int flags) {
  const int family = get(&address->sa_family);
  Endpoint endpoint;
  if ((family != AF_INET && family != AF_INET6) || endpoint.read(family, address, size) != 0)
    return EAI_FAMILY;
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(family, &endpoint.host.bytes[family == AF_INET ? 12 : 0], text.data(), text.size());
  if ((flags & NI_NUMERICHOST) == 0 && endpoint.host == Host::loopback(family == AF_INET)) {
    text = {};
    own_name.copy(text.data(), own_name.size());
  }
  const bool fits =
      (host == nullptr ||
       std::snprintf(host, host_size, "%s", text.data()) < static_cast<int>(host_size)) &&
      (service == nullptr || std::snprintf(service, service_size, "%d", ntohs(endpoint.port)) <
                                 static_cast<int>(service_size));
  return fits ? 0 : EAI_OVERFLOW;
}

/// The service with that name or that port.
servent* find_service(const char* name, int port, const char* protocol) {
  auto& shared = process_data().service_entry;
  note_write(&shared, sizeof shared);
  if (protocol != nullptr && std::strcmp(protocol, "tcp") != 0) return nullptr;
  for (const auto& [known, number] : known_services) {
    if (name != nullptr ? name != known : port != htons(number)) continue;
    static_assert(sizeof(servent) < sizeof shared);
    return new (shared.data())
        servent{const_cast<char*>(known.data()), reinterpret_cast<char**>(&shared.back()),
                htons(number), const_cast<char*>("tcp")};
  }
  return nullptr;
}

/// What a hostent points to.
struct HostLists {
  std::array<char*, 2> addresses;
  in6_addr address;
};

/// As gethostbyname_r returns.
int describe_host(const std::optional<Host>& host, hostent* entry, void* room, size_t size,
                  hostent** found, int* error) {
  put<hostent*>(found, nullptr);
  if (!host) return put<int>(error, HOST_NOT_FOUND), 0;
  if (std::align(alignof(HostLists), sizeof(HostLists), room, size) == nullptr)
    return put<int>(error, NETDB_INTERNAL), errno = ERANGE;
  auto* lists = static_cast<HostLists*>(room);
  const int length = host->is_four() ? sizeof(in_addr) : sizeof(in6_addr);
  put(lists, {{reinterpret_cast<char*>(lists + 1) - length}, std::bit_cast<in6_addr>(*host)});
  put(entry, {const_cast<char*>(own_name.data()), &lists->addresses[1],
              host->is_four() ? AF_INET : AF_INET6, length, lists->addresses.data()});
  put(found, entry);
  return 0;
}

/// In buffers that every thread shares, as in the C library.
hostent* host_entry(const std::optional<Host>& host) {
  struct Shared {
    hostent entry;
    HostLists lists;
  };
  static_assert(sizeof(Shared) <= sizeof(ProcessData::host_entry));
  auto& own = *reinterpret_cast<Shared*>(process_data().host_entry.data());
  hostent* found = nullptr;
  int error = 0;
  describe_host(host, &own.entry, &own.lists, sizeof own.lists, &found, &error);
  if (error != 0) own_task().host_error = error;
  return found;
}

/// Only the loopback's first address has a name.
std::optional<Host> host_at(const void* address, socklen_t size, int family) {
  const Host own = Host::loopback(family == AF_INET);
  const bool is_own = (family == AF_INET || family == AF_INET6) &&
                      size == (family == AF_INET ? sizeof(in_addr) : sizeof(in6_addr)) &&
                      std::memcmp(address, &own.bytes[own.bytes.size() - size], size) == 0;
  return is_own ? std::optional{own} : std::nullopt;
}

void bind_entries(Calls& calls) {
  calls.wrap(
      "__h_errno_location", +[] { return &own_task().host_error; });
  calls.wrap(
      "gethostbyname", +[](const char* name) { return host_entry(host_named(name, AF_INET, 0)); });
  calls.wrap(
      "gethostbyname_r",
      +[](const char* name, hostent* entry, char* room, size_t size, hostent** found, int* error) {
        return describe_host(host_named(name, AF_INET, 0), entry, room, size, found, error);
      });
  calls.wrap(
      "gethostbyaddr", +[](const void* address, socklen_t length, int family) {
        return host_entry(host_at(address, length, family));
      });
  calls.wrap(
      "gethostbyaddr_r", +[](const void* address, socklen_t length, int family, hostent* entry,
                             char* room, size_t size, hostent** found, int* error) {
        return describe_host(host_at(address, length, family), entry, room, size, found, error);
      });
  calls.wrap(
      "getservbyname",
      +[](const char* name, const char* protocol) { return find_service(name, 0, protocol); });
  calls.wrap(
      "getservbyport",
      +[](int port, const char* protocol) { return find_service(nullptr, port, protocol); });
  // No file of services is ever open.
  calls.library.add(
      {"setservent", "endservent"}, +[] {});
}

/// A resolver whose name server does not answer.
void bind_resolver(Calls& calls) {
  calls.wrap(
      "__res_ninit", +[](res_state resolver) {
        note_write(resolver, sizeof *resolver);
        clear(*resolver);
        resolver->retrans = RES_TIMEOUT;
        resolver->retry = RES_DFLRETRY;
        resolver->options = RES_INIT | RES_DEFAULT;
        resolver->nscount = 1;
        resolver->nsaddr_list[0] = {AF_INET, htons(NS_DEFAULTPORT), {htonl(INADDR_LOOPBACK)}, {}};
        return 0;
      });
  calls.wrap(
      "__res_nclose",
      +[](res_state resolver) { put(&resolver->options, get(&resolver->options) & ~RES_INIT); });
  calls.library.add(
      {"res_nquery", "res_nsearch", "__res_nquery"}, +[](res_state resolver) {
        own_task().host_error = put<int>(&resolver->res_h_errno, TRY_AGAIN);
        return errno_status(ECONNREFUSED);
      });
}

}  // namespace

void bind_host_names(Calls& calls) {
  calls.wrap("getaddrinfo", resolve);
  calls.wrap("freeaddrinfo", free_answers);
  calls.wrap("getnameinfo", name_address);
  bind_entries(calls);
  bind_resolver(calls);
  calls.wrap(
      "sethostname", SYS_sethostname, +[] { return long{errno_status(EPERM)}; });
  calls.wrap(
      "gethostname", +[](char* name, size_t size) {
        return errno_status(std::snprintf(name, size, "%s", own_name.data()) <
                                    static_cast<int>(size)
                                ? 0
                                : ENAMETOOLONG);
      });
  // glibc's buffer is the thread's own.
  calls.wrap(
      "inet_ntoa", +[](in_addr address) {
        return inet_ntop(AF_INET, &address, thread_data().error_text.data(), INET_ADDRSTRLEN);
      });
}

}  // namespace rouse::posix::os
