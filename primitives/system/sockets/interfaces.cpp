// The network's interfaces, of which there is only the loopback.

#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>

#include <cstring>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/system/call.hpp"

namespace rouse::posix::os {
namespace {

constexpr unsigned loopback_index = 1;
constexpr std::array<char, 3> loopback_name{"lo"};

int list_addresses(ifaddrs** first) {
  struct Addresses {
    std::array<ifaddrs, 2> entries;
    std::array<sockaddr_in, 2> four;
    std::array<sockaddr_in6, 2> six;
    std::array<char, 3> name;
  };
  auto& made = *static_cast<Addresses*>(allocate(sizeof(Addresses)));
  made.name = loopback_name;
  made.four = {
      {{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}}, {AF_INET, 0, {htonl(IN_CLASSA_NET)}, {}}}};
  made.six[0].sin6_family = made.six[1].sin6_family = AF_INET6;
  made.six[0].sin6_addr = in6addr_loopback;
  core::processor::fill_bytes(&made.six[1].sin6_addr, UINT8_MAX, sizeof(in6_addr));
  const auto describe = [&](ifaddrs& entry, auto& address_and_mask) {
    entry.ifa_name = made.name.data();
    entry.ifa_flags = IFF_UP | IFF_LOOPBACK | IFF_RUNNING;
    entry.ifa_addr = reinterpret_cast<sockaddr*>(&address_and_mask.front());
    entry.ifa_netmask = reinterpret_cast<sockaddr*>(&address_and_mask.back());
  };
  describe(made.entries[0], made.four);
  describe(made.entries[1], made.six);
  made.entries[0].ifa_next = &made.entries[1];
  put(first, made.entries.data());
  return 0;
}

void* list_interfaces() {
  struct Interfaces {
    std::array<struct if_nameindex, 2> entries;
    std::array<char, 3> name;
  };
  auto& made = *static_cast<Interfaces*>(allocate(sizeof(Interfaces)));
  made.name = loopback_name;
  made.entries[0].if_index = loopback_index;
  made.entries[0].if_name = made.name.data();
  return &made;
}

}  // namespace

void bind_interfaces(Calls& calls) {
  calls.wrap("getifaddrs", list_addresses);
  calls.wrap("if_nameindex", list_interfaces);
  calls.library.add({"freeifaddrs", "if_freenameindex"}, deallocate);
  calls.wrap(
      "if_nametoindex", +[](const char* name) {
        return std::strcmp(name, loopback_name.data()) == 0 ? loopback_index : (errno = ENODEV, 0U);
      });
  calls.wrap(
      "if_indextoname", +[](unsigned index, std::array<char, 3>* name) {
        return index == loopback_index ? (put(name, loopback_name), name)
                                       : (errno = ENXIO, nullptr);
      });
}

}  // namespace rouse::posix::os
