// What one evaluator holds: a ring, evaluation keys, and the plaintexts, matrices and ciphertexts that JavaScript knows
// by number.
#pragma once

#include <algorithm>
#include <atomic>
#include <future>
#include <map>
#include <unordered_map>

#include "ckks/encoder.h"
#include "ckks/key_switch.h"
#include "ckks/lane_matrix.h"
#include "ckks/scalar_matrix.h"
#include "common/threads.h"

namespace cryptogcn::ckks {

template <typename Item>
class Registry {
 public:
  uint32_t Add(Item item) {
    while (items_.count(next_)) ++next_;
    items_.emplace(next_, std::move(item));
    return next_++;
  }

  Item& Get(uint32_t handle) {
    const auto found = items_.find(handle);
    Require(found != items_.end(), "expected the handle of a live object");
    return found->second;
  }

  void Remove(uint32_t handle) { Require(items_.erase(handle) == 1, "expected the handle of a live object"); }

 private:
  std::unordered_map<uint32_t, Item> items_;
  uint32_t next_ = 0;
};

// An encoded plaintext: a row of coefficients, or without one a constant.
struct StoredPlaintext {
  Row row;
  double constant = 0;
  // Empty, or for each prime its evaluations or null.
  std::vector<Row> evaluations;

  Plaintext View() const {
    if (!row) return {&constant, true};
    return {row.get(), false, evaluations.empty() ? nullptr : evaluations.data()};
  }
};

using KeySet = std::map<std::pair<uint32_t, bool>, SwitchingKey>;

struct Session {
  Session(size_t degree, const std::vector<uint64_t>& primes) : ring(degree, primes), encoder(degree) {}

  // The key for a rotation by `step` slots, or for 0 the relinearisation key.
  const SwitchingKey& Key(uint32_t step, size_t level, DigitForm form) const {
    const auto found = keys.find({step, form.pairs > 0});
    Require(found != keys.end() && found->second.level() >= (form.spare ? ring.special() : level) &&
                form.pairs == std::min(found->second.pairs(), level / 2),
            "expected a key for this step and level");
    return found->second;
  }

  void UseKeys(uint32_t set) {
    if (!keys.empty()) idle_keys[key_set] = std::move(keys);
    auto idle = idle_keys.extract(key_set = set);
    keys = idle ? std::move(idle.mapped()) : KeySet();
  }

  // Faults in `rows` rows on another thread, while this one is busy with keys. In a virtual machine the first use of
  // memory can be a fifth of a run.
  void Reserve(size_t rows) {
    FinishReserving();
    reserved = ring.pool.Take(rows);
    touched = 0;
    toucher = std::async(std::launch::async, [this] { Touch(); });
  }

  // Helps with what is left, and gives the rows to the pool.
  void FinishReserving() {
    if (!toucher.valid()) return;
    ParallelFor(ThreadCount() - 1, [this](size_t) { Touch(); });
    toucher.get();
    reserved.clear();
  }

  void Touch() {
    // Threads that are within one huge page would wait for each other.
    constexpr size_t kRows = 64, kPage = 4096 / sizeof(double);
    for (size_t first; (first = touched.fetch_add(kRows)) < reserved.size();) {
      for (size_t row = first; row < std::min(first + kRows, reserved.size()); ++row) {
        for (size_t at = 0; at < ring.degree; at += kPage) reserved[row][at] = 0;
      }
    }
  }

  // First, so that it outlives the rows of the other members.
  Ring ring;
  Encoder encoder;
  // The set in use. By step, and by whether they serve pairs.
  KeySet keys;
  uint32_t key_set = 0;
  std::unordered_map<uint32_t, KeySet> idle_keys;
  Registry<StoredPlaintext> plaintexts;
  Registry<Ciphertext> ciphertexts;
  Registry<ScalarMatrix> scalar_matrices;
  Registry<LaneMatrix> lane_matrices;
  std::vector<Row> reserved;
  std::atomic<size_t> touched{0};
  // Last, so that it ends before the rows go.
  std::future<void> toucher;
};

}  // namespace cryptogcn::ckks
