// Opens the UDP or TCP socket that an address names.
#pragma once

#include "device_wait.h"

// After winsock2.h.
#include <mstcpip.h>

#include "../socket_address.h"

namespace circ_buf::os::net {

// Windows counts these calls. Ours is never undone, because a look-up may outlive its device.
inline void start_winsock() noexcept {
  static WSADATA details;
  [[maybe_unused]] static const int result = ::WSAStartup(MAKEWORD(2, 2), &details);
}

inline DWORD last_error() noexcept { return static_cast<DWORD>(::WSAGetLastError()); }

// It never blocks, and sets an event when something changes.
class Socket {
 public:
  Socket(int family, int type)
      : socket_(::WSASocketW(family, type, 0, nullptr, 0,
                             WSA_FLAG_OVERLAPPED | WSA_FLAG_NO_HANDLE_INHERIT)) {
    constexpr long kEvents = FD_READ | FD_WRITE | FD_CONNECT | FD_CLOSE;
    if (socket_ == INVALID_SOCKET || ::WSAEventSelect(socket_, event(), kEvents) != 0) {
      error_ = last_error();
    }
  }
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket() {
    if (socket_ != INVALID_SOCKET) ::closesocket(socket_);
  }

  DWORD error() const noexcept { return error_; }  // Why it could not be made, or 0.
  SOCKET get() const noexcept { return socket_; }
  HANDLE event() const noexcept { return event_.get(); }

  // What has changed since the last call. Clears the event.
  WSANETWORKEVENTS news() const noexcept {
    WSANETWORKEVENTS found = {};
    ::WSAEnumNetworkEvents(socket_, event(), &found);
    return found;
  }

  template <class Value>
  bool set(int level, int name, const Value& value) const noexcept {
    return ::setsockopt(socket_, level, name, reinterpret_cast<const char*>(&value),
                        sizeof value) == 0;
  }

  SocketAddress local_address() const noexcept {
    SocketAddress local;
    return ::getsockname(socket_, &local.any, &local.size) == 0 ? local : SocketAddress();
  }

 private:
  const Handle event_ = make_event();
  const SOCKET socket_;
  DWORD error_ = 0;
};

// The buffer is all that holds datagrams while our thread is off its processor.
inline constexpr int kReceiveBytes = 32 << 20;

// These three return 0 or an error.

inline DWORD bind_udp(const Socket& socket, const SocketAddress& address) noexcept {
  socket.set(SOL_SOCKET, SO_RCVBUF, kReceiveBytes);
  if (address.family() == AF_INET6) socket.set(IPPROTO_IPV6, IPV6_V6ONLY, 0);
  // Every member of a group gets each datagram. On another port, a second socket would steal them.
  socket.set(SOL_SOCKET, address.is_multicast() ? SO_REUSEADDR : SO_EXCLUSIVEADDRUSE, 1);
  if (!address.is_multicast()) {
    return ::bind(socket.get(), &address.any, address.size) == 0 ? 0 : last_error();
  }
  // Windows binds only to its own addresses, and gives a socket only the groups that it joined.
  SocketAddress all;
  all.any.sa_family = address.any.sa_family;
  all.v4.sin_port = address.v4.sin_port;  // It lies at the same place in both families.
  if (::bind(socket.get(), &all.any, address.size) != 0) return last_error();
  const bool joined =
      address.family() == AF_INET
          ? socket.set(IPPROTO_IP, IP_ADD_MEMBERSHIP, ip_mreq{address.v4.sin_addr, {}})
          : socket.set(IPPROTO_IPV6, IPV6_JOIN_GROUP,
                       ipv6_mreq{address.v6.sin6_addr, address.v6.sin6_scope_id});
  return joined ? 0 : last_error();
}

inline DWORD connect_udp(const Socket& socket, const SocketAddress& address) noexcept {
  socket.set(SOL_SOCKET, SO_BROADCAST, 1);
  return ::connect(socket.get(), &address.any, address.size) == 0 ? 0 : last_error();
}

inline DWORD connect_tcp(const Socket& socket, const SocketAddress& address, bool writes,
                         const DeviceWait& waiter) {
  if (writes) socket.set(IPPROTO_TCP, TCP_NODELAY, 1);  // An egress makes its own batches.
  if (::connect(socket.get(), &address.any, address.size) != 0) {
    if (last_error() != WSAEWOULDBLOCK) return last_error();
    WSANETWORKEVENTS news = {};
    while ((news.lNetworkEvents & FD_CONNECT) == 0) {
      // Windows gives up by itself, after 21 seconds unless it is set otherwise.
      if (waiter.wait(socket.event(), std::nullopt) != Waited::ready) return WSAEINTR;
      news = socket.news();
    }
    if (const int error = news.iErrorCode[FD_CONNECT_BIT]) return static_cast<DWORD>(error);
  }
  // A peer that loses its power or its cable says nothing. Windows sends 10 probes, so this
  // notices in about 10 seconds.
  tcp_keepalive probes = {1, 5000, 500};
  DWORD unused = 0;
  if (!writes) {
    ::WSAIoctl(socket.get(), SIO_KEEPALIVE_VALS, &probes, sizeof probes, nullptr, 0, &unused,
               nullptr, nullptr);
  }
  // With no listener on a local port, a socket that is given that very port connects to itself.
  const Endpoint ours = socket.local_address().endpoint();
  const Endpoint theirs = address.endpoint();
  return ours.port == theirs.port && ours.address == theirs.address ? WSAECONNREFUSED : 0;
}

// None if interrupted.
inline Addresses look_up(const DeviceSpec& spec, const DeviceWait& waiter) {
  Addresses found = literal_addresses(*spec.net);
  if (!found.empty()) return found;
  const auto answered = std::make_shared<Handle>(make_event());
  const int code = resolve_aside(
      *spec.net, found, [answered] { ::SetEvent(answered->get()); },
      [&] { return waiter.wait(answered->get(), std::nullopt) == Waited::ready; });
  if (code == 0) return found;
  fail_on_device(spec, "find the host of", Code::not_found, static_cast<DWORD>(code),
                 "; check its name");
}

[[noreturn]] inline void fail_to_reach(const DeviceSpec& spec, bool binds, DWORD error) {
  const auto refuse = [&](Code code, const char* cure) {
    fail_on_device(spec, binds ? "bind" : "connect to", code, error, cure);
  };
  if (error == WSAEADDRINUSE) refuse(Code::busy, "; another socket has that port");
  if (error == WSAEACCES) refuse(Code::access, binds ? "; that port is reserved or taken" : "");
  if (binds && error == WSAEADDRNOTAVAIL) {
    refuse(Code::not_found, "; give an address of this machine, or 0.0.0.0 for all of them");
  }
  fail_on_device(spec, binds ? "bind" : "connect to", Code::io, error,
                 error == WSAECONNREFUSED ? "; nothing is listening there" : "");
}

// Takes the first address that works. Returns none if interrupted, or if it would have to wait.
inline std::unique_ptr<Socket> open_socket(const DeviceSpec& spec, bool may_wait,
                                           const DeviceWait& waiter) {
  const bool tcp = spec.net->protocol == Protocol::tcp;
  const bool binds = !tcp && !spec.writes;
  if (tcp && !may_wait) return nullptr;
  start_winsock();
  DWORD reported = 0;
  for (const SocketAddress& address :
       may_wait ? look_up(spec, waiter) : literal_addresses(*spec.net)) {
    auto socket = std::make_unique<Socket>(address.family(), tcp ? SOCK_STREAM : SOCK_DGRAM);
    const DWORD error = socket->error() != 0 ? socket->error()
                        : tcp                ? connect_tcp(*socket, address, spec.writes, waiter)
                        : binds              ? bind_udp(*socket, address)
                                             : connect_udp(*socket, address);
    if (waiter.interrupted()) return nullptr;
    if (error == 0) return socket;
    // A host that refuses says more than a family of addresses that this machine lacks.
    if (reported == 0 || error == WSAECONNREFUSED) reported = error;
    if (error == WSAEADDRINUSE) break;
  }
  if (reported != 0) fail_to_reach(spec, binds, reported);
  return nullptr;
}

}  // namespace circ_buf::os::net
