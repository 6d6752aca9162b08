// From a host and port to socket addresses. Include the system's socket headers first.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <mutex>
#include <thread>

namespace circ_buf::os::net {

struct SocketAddress {
  union {
    sockaddr any;
    sockaddr_in v4;
    sockaddr_in6 v6 = {};  // The largest.
  };
  socklen_t size = sizeof(sockaddr_in6);

  int family() const noexcept { return any.sa_family; }

  bool is_multicast() const noexcept {
    return family() == AF_INET ? ntohl(v4.sin_addr.s_addr) >> 28 == 0xe
                               : v6.sin6_addr.s6_addr[0] == 0xff;
  }

  Endpoint endpoint() const noexcept {
    Endpoint result;
    if (family() == AF_INET) {
      result = {4, {}, ntohs(v4.sin_port)};
      std::memcpy(result.address.data(), &v4.sin_addr, 4);
    } else if (family() == AF_INET6) {
      const bool mapped = IN6_IS_ADDR_V4MAPPED(&v6.sin6_addr);  // An IPv4 peer of an IPv6 socket.
      result = {static_cast<uint8_t>(mapped ? 4 : 6), {}, ntohs(v6.sin6_port)};
      std::memcpy(result.address.data(), v6.sin6_addr.s6_addr + (mapped ? 12 : 0), mapped ? 4 : 16);
    }
    return result;
  }
};

using Addresses = std::vector<SocketAddress>;

// Returns getaddrinfo()'s code.
inline int resolve(const NetAddress& net, int flags, Addresses& found) {
  addrinfo hints = {};
  hints.ai_flags = flags | AI_NUMERICSERV;
  hints.ai_socktype = net.protocol == Protocol::udp ? SOCK_DGRAM : SOCK_STREAM;
  addrinfo* first = nullptr;
  const std::string port = std::to_string(net.port);
  if (const int code = ::getaddrinfo(net.host.c_str(), port.c_str(), &hints, &first)) return code;
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> list(first, ::freeaddrinfo);
  for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
    if (entry->ai_family != AF_INET && entry->ai_family != AF_INET6) continue;
    SocketAddress& address = found.emplace_back();
    address.size = (std::min)(address.size, static_cast<socklen_t>(entry->ai_addrlen));
    std::memcpy(&address.v6, entry->ai_addr, address.size);
  }
  if (net.protocol == Protocol::udp) {
    // No handshake tells which address the other side uses, and most instruments know only IPv4.
    std::stable_partition(found.begin(), found.end(),
                          [](const SocketAddress& address) { return address.family() == AF_INET; });
  }
  return found.empty() ? EAI_NONAME : 0;
}

// None for a host that has to be looked up. Never waits.
inline Addresses literal_addresses(NetAddress net) {
  if (net.protocol == Protocol::udp && net.host == "localhost") net.host = "127.0.0.1";
  Addresses found;
  resolve(net, AI_NUMERICHOST, found);
  return found;
}

// As resolve(). Nothing can interrupt getaddrinfo(), so it gets a thread that may be left behind.
// That thread calls `ring`, and this one `wait`. If `wait` returns false, this returns 0 and no
// addresses.
template <class Ring, class Wait>
int resolve_aside(const NetAddress& net, Addresses& found, Ring ring, Wait wait) {
  struct Query {
    std::mutex mutex;
    Addresses found;
    int code = EAI_MEMORY;
  };
  const auto query = std::make_shared<Query>();
  std::thread([query, net, ring] {
    const std::lock_guard<std::mutex> guard(query->mutex);
    try {
      query->code = resolve(net, 0, query->found);
    } catch (const std::bad_alloc&) {
      query->found.clear();
    }
    ring();
  }).detach();
  if (!wait()) return 0;
  const std::lock_guard<std::mutex> guard(query->mutex);
  found = std::move(query->found);
  return query->code;
}

}  // namespace circ_buf::os::net
