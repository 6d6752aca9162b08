// Starting, watching and stopping ingest and egress.
#include "../os/device.h"  // First: it selects features of the system's headers.

#include <circ_buf/devices/egress.h>
#include <circ_buf/devices/exit.h>
#include <circ_buf/devices/item_ingest.h>
#include <circ_buf/devices/message_ingest.h>

#include "exports.h"
#include "transfer_plan.h"

namespace circ_buf::addon {

// A running pump, and the memory that it runs on.
struct RunningPump {
  RunningPump(std::shared_ptr<OpenRing> ring, std::unique_ptr<devices::Pump> pump)
      : ring(std::move(ring)), pump(std::move(pump)), at_exit(*this->pump) {}
  RunningPump(const RunningPump&) = delete;
  RunningPump& operator=(const RunningPump&) = delete;
  // Only a thread that is being torn down leaves a pump running, and its stream is cut short.
  ~RunningPump() {
    pump->wind_up();
    pump->join();
  }

  std::shared_ptr<OpenRing> ring;
  std::unique_ptr<devices::Pump> pump;
  devices::WindUpAtExit at_exit;
};

void wind_up(RunningPump& transfer) noexcept { transfer.pump->wind_up(); }

namespace {

using Info = Napi::CallbackInfo;

// Sets a transfer's wake-ups apart from those of the end with the same id. It is TRANSFER_WAKE in
// lib/addon/native.ts.
constexpr uint32_t kTransferWake = 1 << 29;

// Opens the device before it claims the role, so that a bad path does not end the peer's stream.
template <class Kind>
std::unique_ptr<devices::Pump> make(const std::shared_ptr<Region>& region,
                                    const os::DeviceSpec& spec, devices::PumpOptions options,
                                    const EndOptions& end_options) {
  using Claim = typename Kind::Claim;
  // Nor should a taken role disturb the device, which its holder may be using.
  const bool admits_many = region->geometry().is_broadcast() && Claim::kRole == Role::consumer;
  if (!admits_many && Roster(*region, Claim::kRole).probed_census().state == State::open) {
    fail(Code::busy, Cure::free_role, region->label(), " already has a ", role_name(Claim::kRole));
  }
  auto device = std::make_unique<os::Device>(spec);
  Kind::check(region->geometry(), *device, options);
  auto end = std::make_unique<Claim>(region, end_options);
  return std::make_unique<Kind>(std::move(device), std::move(end), std::move(options));
}

template <class Family>
auto maker(Kind kind, bool writes) {
  using namespace devices;
  if (kind == Kind::items) return writes ? make<ItemEgress<Family>> : make<ItemIngest<Family>>;
  return writes ? make<MessageEgress<Family>> : make<MessageIngest<Family>>;
}

Napi::Value start(Instance& instance, const Info& info) {
  const os::DeviceSpec spec = to_spec(info[1].As<Napi::Object>());
  const devices::PumpOptions options = to_options(info[1].As<Napi::Object>());
  const std::shared_ptr<OpenRing> ring = instance.rings.at(to_uint32(info[0]));
  const Geometry& geometry = ring->region->geometry();
  const auto make_pump = geometry.is_broadcast() ? maker<BroadcastEnds>(geometry.kind, spec.writes)
                                                 : maker<OrdinaryEnds>(geometry.kind, spec.writes);
  const EndOptions end_options = to_end_options(info[1].As<Napi::Object>());
  auto transfer =
      std::make_shared<RunningPump>(ring, make_pump(ring->region, spec, options, end_options));
  const uint32_t wake = instance.transfers.next_id() | kTransferWake;
  transfer->pump->start([&loop = instance.loop, wake] { loop.post(wake); });
  return Napi::Number::New(info.Env(), instance.transfers.add(std::move(transfer)));
}

devices::Pump& pump_of(Instance& instance, const Info& info) {
  return *instance.transfers.at(to_uint32(info[0]))->pump;
}

Napi::Value stop(Instance& instance, const Info& info) {
  pump_of(instance, info).stop(to_bool(info[1]) ? State::closed : State::gone);
  if (to_bool(info[2])) pump_of(instance, info).join();
  return info.Env().Undefined();
}

Napi::Value interrupt(Instance& instance, const Info& info) {
  pump_of(instance, info).interrupt();
  return info.Env().Undefined();
}

Napi::Value progress(Instance& instance, const Info& info) {
  const devices::Pump& pump = pump_of(instance, info);
  Napi::Object result = Napi::Object::New(info.Env());
  result.Set("ended", pump.ended());  // First, so that the totals of an ended pump are final.
  const devices::Totals totals = pump.totals();
  result.Set("bytes", static_cast<double>(totals.bytes));
  result.Set("dropped", static_cast<double>(totals.dropped));
  result.Set("skipped", static_cast<double>(totals.skipped));
  result.Set("reconnects", static_cast<double>(totals.reconnects));
  result.Set("connected", totals.connected);
  return result;
}

Napi::Value address(Instance& instance, const Info& info) {
  const std::optional<os::Endpoint> bound = pump_of(instance, info).address();
  if (!bound) return info.Env().Undefined();
  Napi::Object result = Napi::Object::New(info.Env());
  result.Set("family", static_cast<double>(bound->family));
  result.Set("port", static_cast<double>(bound->port));
  result.Set("bytes",
             Napi::Buffer<uint8_t>::Copy(info.Env(), bound->address.data(), bound->address.size()));
  return result;
}

Napi::Value finish(Instance& instance, const Info& info) {
  devices::Pump& pump = pump_of(instance, info);
  pump.stop(State::gone);
  pump.join();
  const std::optional<Error> failure = pump.failure();
  instance.transfers.remove(to_uint32(info[0]));
  if (failure) throw Error(*failure);
  return info.Env().Undefined();
}

Napi::Value wind_up_all(Instance& /*instance*/, const Info& info) {
  devices::WindUpAtExit::wind_up_all();
  return info.Env().Undefined();
}

}  // namespace

void export_devices(Exports& exports) {
  exports.wrapped<start>("startTransfer");
  exports.wrapped<stop>("stopTransfer");
  exports.wrapped<interrupt>("interruptTransfer");
  exports.wrapped<progress>("transferProgress");
  exports.wrapped<address>("transferAddress");
  exports.wrapped<finish>("finishTransfer");
  exports.wrapped<wind_up_all>("windUpTransfers");
}

}  // namespace circ_buf::addon
