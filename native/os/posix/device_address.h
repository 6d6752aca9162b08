// From a host and port to socket addresses.
#pragma once

#include <netdb.h>
#include <netinet/in.h>

#include <memory>

#include "../socket_address.h"
#include "device_open.h"
#include "device_wait.h"

namespace circ_buf::os::net {

// Of no family if `fd` is not a socket.
inline SocketAddress local_address(int fd) noexcept {
  SocketAddress local;
  return ::getsockname(fd, &local.any, &local.size) == 0 ? local : SocketAddress();
}

// None if interrupted.
inline Addresses look_up(const DeviceSpec& spec, DeviceWait& waiter) {
  Addresses found = literal_addresses(*spec.net);
  if (!found.empty()) return found;
  const auto answered = std::make_shared<Alarm>();
  const int code = resolve_aside(
      *spec.net, found, [answered] { answered->ring(); },
      [&] { return waiter.wait(answered->fd(), false) != DeviceWait::Result::interrupted; });
  if (code == 0) return found;
  throw Error(Code::not_found,
              "cannot find the host of " + device_name(spec) + ": " + ::gai_strerror(code) +
                  "; check its name",
              EHOSTUNREACH);
}

}  // namespace circ_buf::os::net
