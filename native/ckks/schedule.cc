#include "ckks/schedule.h"

#include <algorithm>

#include "common/threads.h"

namespace cryptogcn::ckks {
namespace {

// The most inputs that share one pass over the keys. Eight are about 1.4 times as fast as one.
constexpr size_t kInputsPerTask = 8;

// With no more terms, dots and outputs than this, threads take a prime each: there are too few inputs to share out.
constexpr size_t kSmallOperation = 200;

// Rotated rows that wait for a matrix go past the cache once there are this many bytes of them.
constexpr size_t kStreamedBytes = size_t{32} << 20;

}  // namespace

Schedule::Schedule(const Ring& ring, const LinearOperation& op) {
  const size_t inputs = op.inputs.size();
  by_prime = op.terms.size() + op.dots.size() + op.outputs <= kSmallOperation &&
             std::min(ThreadCount(), inputs) <= op.level + 1;
  // Tasks shrink towards the end, so that the threads finish together.
  const size_t shares = by_prime ? 1 : 2 * ThreadCount() - 1;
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
  if (rotates) AssignDots(op);
}

void Schedule::AssignDots(const LinearOperation& op) {
  std::vector<std::vector<size_t>> own(op.dots.empty() ? 0 : op.inputs.size());
  for (size_t dot = 0; dot < op.dots.size(); ++dot) {
    size_t owner = op.terms[op.dots[dot].terms[0]].input;
    for (size_t entry = 0; entry < op.dots[dot].count; ++entry) {
      const size_t input = op.terms[op.dots[dot].terms[entry]].input;
      if (input == owner || !IsRotated(input)) continue;
      if (IsRotated(owner)) return;
      owner = input;
    }
    own[owner].push_back(dot);
  }
  own_dots = std::move(own);
}

}  // namespace cryptogcn::ckks
