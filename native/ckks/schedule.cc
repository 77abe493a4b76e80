#include "ckks/schedule.h"

#include <algorithm>

#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

// The most inputs that share one pass over the keys. Eight are about 1.4 times as fast as one.
constexpr size_t kInputsPerTask = 8;

// Rotated rows that wait for a matrix go past the cache once there are this many bytes of them.
constexpr size_t kStreamedBytes = size_t{32} << 20;

}  // namespace

Schedule::Schedule(const Ring& ring, const LinearOperation& op) {
  const size_t inputs = op.inputs.size();
  // Tasks shrink towards the end, so that the threads finish together.
  const size_t shares = op.by_prime ? 1 : 2 * ThreadCount() - 1;
  std::vector<size_t> task_of;
  while (task_of.size() < inputs) {
    const size_t size = std::clamp<size_t>((inputs - task_of.size()) / shares, 1, kInputsPerTask);
    tasks.push_back({task_of.size(), task_of.size() + size, {}});
    task_of.resize(tasks.back().end, tasks.size() - 1);
  }
  rotations.resize(inputs);
  for (size_t term = 0; term < op.terms.size(); ++term) {
    const auto [input, key] = op.terms[term];
    tasks[task_of[input]].terms.push_back(term);
    if (key) rotations[input].push_back(term);
    rotates = rotates || key;
  }
  for (Task& task : tasks) {
    std::stable_sort(task.terms.begin(), task.terms.end(),
                     [&](size_t a, size_t b) { return std::less<>()(op.terms[a].key, op.terms[b].key); });
  }
  streams = op.dots.empty() && op.terms.size() * 2 * ring.degree * sizeof(double) > kStreamedBytes;
  if (!op.owners.empty()) AssignDots(op);
}

void Schedule::AssignDots(const LinearOperation& op) {
  own_dots.resize(op.inputs.size());
  for (size_t dot = 0; dot < op.dots.size(); ++dot) {
    const size_t owner = op.owners[dot];
    for (size_t entry = 0; entry < op.dots[dot].count; ++entry) {
      const size_t input = op.terms[op.dots[dot].terms[entry]].input;
      Require(input == owner || !IsRotated(input), "expected dots that read no rotated input but their owner");
    }
    own_dots[owner].push_back(dot);
  }
}

}  // namespace cryptogcn::ckks
