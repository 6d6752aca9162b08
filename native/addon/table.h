// Owning pointers under small integer ids.
#pragma once

#include <circ_buf/circ_buf.h>

#include <vector>

namespace circ_buf::addon {

template <class Pointer>
class Table {
 public:
  explicit Table(const char* noun) : noun_(noun) {}

  uint32_t next_id() const noexcept {
    return free_.empty() ? static_cast<uint32_t>(slots_.size()) : free_.back();
  }

  uint32_t add(Pointer pointer) {
    const uint32_t id = next_id();
    if (free_.empty()) {
      slots_.push_back(std::move(pointer));
    } else {
      free_.pop_back();
      slots_[id] = std::move(pointer);
    }
    return id;
  }

  const Pointer& at(uint32_t id) const {
    if (id >= slots_.size() || !slots_[id]) fail(Code::closed, "this ", noun_, " is closed");
    return slots_[id];
  }

  void remove(uint32_t id) {
    at(id);
    free_.push_back(id);
    slots_[id] = nullptr;
  }

  template <class Use>
  void for_each(Use use) const {
    for (const Pointer& pointer : slots_) {
      if (pointer) use(*pointer);
    }
  }

 private:
  const char* noun_;
  std::vector<Pointer> slots_;
  std::vector<uint32_t> free_;
};

}  // namespace circ_buf::addon
