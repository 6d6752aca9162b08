// All that the addon holds for one JavaScript thread. JavaScript refers to it by small integers,
// so a stale or forged handle is a failed look-up, never a wild pointer.
#pragma once

#include <circ_buf/circ_buf.h>
#include <napi.h>

#include <memory>
#include <variant>
#include <vector>

#include "event_loop.h"
#include "item_messages.h"
#include "mailbox.h"
#include "scratch.h"
#include "table.h"
#include "text.h"
#include "watchers.h"

namespace circ_buf::addon {

struct OpenRing {
  Napi::ObjectReference buffer;  // Keeps a SharedArrayBuffer for as long as we point into it.
  std::shared_ptr<Region> region;
  PrivateRegion* in_buffer;  // One of these two is the region.
  FileRegion* in_file;
};

// A claimed end, and its way of waking the event loop.
class OpenEnd final : public Listener {
 public:
  OpenEnd(std::shared_ptr<OpenRing> ring, Role role, const EndOptions& options, EventLoop& loop,
          Watchers& watchers, uint32_t id);
  OpenEnd(const OpenEnd&) = delete;
  OpenEnd& operator=(const OpenEnd&) = delete;
  ~OpenEnd() { leave(State::gone); }

  End& end() const noexcept { return *end_; }
  void leave(State how) noexcept;

  // Calls `use` with the end as its own class.
  template <Kind kind, Role role, class Use>
  auto with(Use use) const {
    if (kind_ != kind || end_->role() != role) fail(Code::invalid_arg, "wrong kind of end");
    return visit<kind, role>(*end_, use);
  }

  // Calls `use` with an end that has the calls of messages.h, whichever kind the ring is.
  template <class Use>
  auto with_message_producer(Use use) {
    return with_messages<Role::producer, ItemMessageProducer>(use);
  }

  template <class Use>
  auto with_message_consumer(Use use) {
    return with_messages<Role::consumer, ItemMessageConsumer>(use);
  }

  // If the status is pending, the event loop is told when to look again.
  Status arm(Need need);
  void woken() noexcept override { loop_.post(id_); }

  Scratch scratch;

 private:
  template <Role role, template <class> class Adapter, class Use>
  auto with_messages(Use use) {
    if (kind_ == Kind::messages) return with<Kind::messages, role>(use);
    return with<Kind::items, role>([&](auto& items) {
      using Adapted = Adapter<std::remove_reference_t<decltype(items)>>;
      auto* adapter = std::get_if<Adapted>(&adapter_);
      return use(adapter != nullptr ? *adapter : adapter_.emplace<Adapted>(items));
    });
  }

  std::shared_ptr<OpenRing> ring_;
  std::unique_ptr<End> end_;
  Kind kind_;
  std::variant<std::monostate, ItemMessageProducer<ItemProducer>, ItemMessageConsumer<ItemConsumer>,
               ItemMessageProducer<BroadcastItemProducer>,
               ItemMessageConsumer<BroadcastItemConsumer>>
      adapter_;
  EventLoop& loop_;
  Watchers& watchers_;
  uint32_t id_;
};

struct RunningPump;  // An ingest or an egress.
void wind_up(RunningPump& transfer) noexcept;

// It holds nothing of its caller's realm strongly, so that a test runner can free each test file's.
// Members are destroyed from the bottom up: ends leave, threads are joined, the loop goes last.
struct Instance {
  Instance(Napi::Function make_error, Napi::Function on_wake, os::Duration slice)
      : make_error(Napi::Weak(make_error)),
        mailbox(on_wake.Env()),
        loop(on_wake),
        watchers(slice) {}
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() { transfers.for_each(wind_up); }  // All before any is joined: they share one limit.

  Napi::FunctionReference make_error;
  Mailbox mailbox;
  EventLoop loop;
  Watchers watchers;
  Table<std::shared_ptr<OpenRing>> rings{"ring"};
  Table<std::unique_ptr<OpenEnd>> ends{"end"};
  Table<std::shared_ptr<RunningPump>> transfers{"transfer"};
  Text text;
};

}  // namespace circ_buf::addon
